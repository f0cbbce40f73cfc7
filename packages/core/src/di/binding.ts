import type { Class } from '../class';
import { recorded } from './decorators';
import { labelOf, type Recipe, type Token } from './provider';

/** One argument of a constructor or factory: its token, or why it has none. */
export type Need =
  | { readonly token: Token; readonly optional: boolean }
  | { readonly token?: undefined; readonly optional: boolean; readonly problem: string };

/** A recipe in the one form that checking and creating both use. */
export interface Binding {
  /** For error messages. */
  readonly label: string;
  readonly needs: readonly Need[];
  /** A factory's promise is awaited; a value that is a promise is injected as it is. */
  readonly form: 'value' | 'class' | 'factory';
  make(args: unknown[]): unknown;
}

const VAGUE_TYPES = new Map<unknown, string>([
  [Object, 'an interface'],
  [String, 'a string'],
  [Number, 'a number'],
  [Boolean, 'a boolean'],
  [Array, 'an array'],
  [Function, 'a function'],
]);
const CIRCULAR = 'is undefined when the class is defined. Look for a circular import, or a class used before its line.';
const NO_METADATA =
  'has no type metadata. Decorate the class that declares the constructor (with @Service(), say) and compile it with emitDecoratorMetadata; ' +
  'where that cannot be had, as under tsx and esbuild, add @Inject(TOKEN) to every parameter.';

export function bindingOf(token: Token, recipe: Recipe): Binding {
  if ('useValue' in recipe) return { label: labelOf(token), needs: [], form: 'value', make: () => recipe.useValue };
  if ('useClass' in recipe) {
    const type = recipe.useClass;
    return {
      label: labelOf(type),
      needs: needsOf(type),
      form: 'class',
      make: (args) => new type(...(args as never[])),
    };
  }
  const inject: readonly (Token | undefined)[] = recipe.inject ?? [];
  return {
    label: `the factory of ${labelOf(token)}`,
    needs: Array.from({ length: Math.max(inject.length, recipe.useFactory.length) }, (_, index) => {
      const needed = inject[index];
      if (needed !== undefined) return { token: needed, optional: false };
      return { optional: false, problem: index < inject.length ? CIRCULAR : 'has no token. List one in "inject".' };
    }),
    form: 'factory',
    make: (args) => recipe.useFactory(...(args as never[])),
  };
}

function needsOf(type: Class): Need[] {
  const types = Reflect.getOwnMetadata('design:paramtypes', type) as unknown[] | undefined;
  const injections = recorded('injections', type) ?? new Map<number, undefined>();
  if (types === undefined && injections.size === 0 && type.length === 0) {
    // With no constructor of its own it takes what its base takes. Node's own bases, which are functions, need nothing.
    const base = Object.getPrototypeOf(type) as Class;
    return isDecorated(base) || String(base).startsWith('class') ? needsOf(base) : [];
  }
  const length = Math.max(types?.length ?? type.length, ...[...injections.keys()].map((index) => index + 1));
  return Array.from({ length }, (_, index): Need => {
    const explicit = injections.has(index);
    // A parameter with a default value does not count in `length`.
    const optional = !explicit && index >= type.length;
    const token = explicit ? injections.get(index) : (types?.[index] as Token | undefined);
    if (token === undefined) return { optional, problem: explicit || types !== undefined ? CIRCULAR : NO_METADATA };
    const vague = explicit ? undefined : VAGUE_TYPES.get(token);
    return vague === undefined ? { token, optional } : { optional, problem: `is ${vague}. Add @Inject(TOKEN) to it.` };
  });
}

function isDecorated(type: Class): boolean {
  return Reflect.hasMetadata('design:paramtypes', type) || Reflect.hasMetadata('prosa:injections', type);
}
