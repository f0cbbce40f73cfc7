import { fieldDecorator } from './field-options';

/** Marks a setting whose value must not be shown. It is hidden in dry runs, and wherever it turns up in a log or error. */
export function Secret(): PropertyDecorator {
  return fieldDecorator({ secret: true });
}
