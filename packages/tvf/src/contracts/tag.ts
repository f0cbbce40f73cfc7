import 'reflect-metadata';
import type { Mask } from '../masks';
import type { TvfType } from '../tvf';

export type ContractClass<T extends object = object> = new () => T;

/**
 * A TVF type; `number` (signed or float, by the value); `boolean`; a contract class; or a function that returns a
 * class declared further down. `String`, `Number`, `BigInt`, `Boolean`, `Date` and `Buffer` stand for what such a
 * property gets by default.
 */
export type TagType =
  | TvfType
  | 'number'
  | 'boolean'
  | ContractClass
  | (() => ContractClass | readonly ContractClass[])
  | BigIntConstructor
  | BufferConstructor;

export interface TagOptions {
  /** How the property is carried; in brackets, a list of such. By default it follows the property's declared type. */
  type?: TagType | readonly [TagType];
  /** How the field is shown in logs and on pages. On a list it applies to each item. By default it is not masked. */
  mask?: Mask;
  /**
   * Whether a missing field is an error. Default false, because `!` and `?` look the same at run time: a missing
   * field then keeps the property's default, and is an error only if its class-validator rules reject that.
   */
  required?: boolean;
  /** True lets a missing field skip its class-validator rules, as `@IsOptional()` does. False means `required`. */
  optional?: boolean;
  /** Whether integers are bigint in JavaScript. Default: only if the property is declared so, which a list is not. */
  bigint?: boolean;
}

export interface TagDeclaration {
  readonly tag: number;
  readonly property: string;
  readonly options: TagOptions;
  /** The prototype that holds the property's `design:type`. */
  readonly owner: object;
}

// A registered symbol, so that a contract declared with one copy of the package is read by another.
const TAGS = Symbol.for('@prosa/tvf.tags');

/** Carries a property of a contract class in the field `id` of the message. */
export function Tag(id: number, options: TagOptions = {}): PropertyDecorator {
  return (owner: unknown, property: unknown): void => {
    if (typeof owner !== 'object' || owner === null || typeof property !== 'string') {
      throw new TypeError(
        `@Tag(${id}) goes on an instance property with a plain name, and needs "experimentalDecorators" in tsconfig.json.`,
      );
    }
    Reflect.defineMetadata(TAGS, [...ownTags(owner), { tag: id, property, options, owner }], owner);
  };
}

function ownTags(prototype: object): TagDeclaration[] {
  return (Reflect.getOwnMetadata(TAGS, prototype) as TagDeclaration[] | undefined) ?? [];
}

/** The declarations of a class and its ancestors. One that a subclass repeats replaces the inherited one. */
export function tagsOf(prototype: unknown): TagDeclaration[] {
  if (typeof prototype !== 'object' || prototype === null) return [];
  const inherited = tagsOf(Object.getPrototypeOf(prototype));
  const own = ownTags(prototype).map((declaration) => {
    // A secret stays one in a subclass that repeats the property for another reason.
    const mask = declaration.options.mask ?? inherited.find(sameProperty(declaration))?.options.mask;
    return { ...declaration, options: { ...declaration.options, mask } };
  });
  return [...inherited.filter((declaration) => !own.some(sameProperty(declaration))), ...own];
}

function sameProperty({ property }: TagDeclaration): (other: TagDeclaration) => boolean {
  return (other) => other.property === property;
}
