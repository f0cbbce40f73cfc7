import { fieldDecorator } from './field-options';

/**
 * Leaves `${NAME}` as it is written, for these names and anywhere in this setting, because the processor fills it in. A
 * pattern is tested on the text that follows each `${`.
 */
export function KeepVariables(names: readonly string[] | RegExp): PropertyDecorator {
  return fieldDecorator({ keepVariables: names });
}
