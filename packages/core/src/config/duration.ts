import { fieldDecorator } from './field-options';

export interface DurationOptions {
  /** The unit of a number written without one. Default `ms`, or `s` in a key that ends in `_sec`. */
  readonly bare?: 'ms' | 's';
}

/**
 * Marks a setting as a duration, or a list of them. Configuration may write `250ms`, `10s`, `1m30s`, a number or
 * `{ secs, nanos }`. The property, and its default, always hold milliseconds.
 */
export function Duration(options: DurationOptions = {}): PropertyDecorator {
  return fieldDecorator({ duration: options });
}
