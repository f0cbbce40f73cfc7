import 'reflect-metadata';
import type { Class } from '../class';

/** What the framework's own decorators say about a field of a settings class. */
export interface FieldOptions {
  /** The field is a duration. Without a unit for bare numbers, the key's name decides. */
  readonly duration?: { readonly bare?: 'ms' | 's' };
  /** The value must not be shown; or, of a map, the entries for which the function holds. */
  readonly secret?: boolean | ((key: string, settings: never) => boolean);
  /** The field is a map, which may also be written as a list of maps. */
  readonly joinsMaps?: boolean;
  /** Names that `${NAME}` leaves as written in this field, because the processor fills them in itself. */
  readonly keepVariables?: readonly string[] | RegExp;
}

// Kept on the class under a string, so that a second copy of this package reads the same options.
const OPTIONS = 'prosa:field-options';

type OptionsByProperty = Map<string, FieldOptions>;

/** Makes a property decorator. Its property becomes a key, with or without an initializer. */
export function fieldDecorator(options: FieldOptions): PropertyDecorator {
  return (prototype, property) => {
    const own = ownOptions(prototype) ?? new Map<string, FieldOptions>();
    own.set(String(property), { ...own.get(String(property)), ...options });
    Reflect.defineMetadata(OPTIONS, own, prototype);
  };
}

/** The options of a class's fields, inherited ones included. */
export function fieldOptionsOf(type: Class<object>): ReadonlyMap<string, FieldOptions> {
  const all: OptionsByProperty = new Map();
  let prototype = type.prototype as object | null;
  for (; prototype !== null; prototype = Object.getPrototypeOf(prototype) as object | null) {
    for (const [property, options] of ownOptions(prototype) ?? []) {
      all.set(property, { ...options, ...all.get(property) });
    }
  }
  return all;
}

function ownOptions(prototype: object): OptionsByProperty | undefined {
  return Reflect.getOwnMetadata(OPTIONS, prototype) as OptionsByProperty | undefined;
}
