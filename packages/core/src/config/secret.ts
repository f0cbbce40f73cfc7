import { fieldDecorator } from './field-options';

/**
 * Marks a setting whose value must not be shown. It is hidden in dry runs, and wherever it turns up in a log or error.
 * On a map, `only` picks the entries that are secret.
 */
export function Secret(only?: (key: string, settings: never) => boolean): PropertyDecorator {
  return fieldDecorator({ secret: only ?? true });
}
