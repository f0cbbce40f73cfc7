import { fieldDecorator } from './field-options';

/** Leaves `${NAME}` as it is written, for these names and anywhere in this setting, because the processor fills it in. */
export function KeepVariables(names: readonly string[]): PropertyDecorator {
  return fieldDecorator({ keepVariables: names });
}
