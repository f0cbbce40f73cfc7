import type { DiscriminatorDescriptor } from 'class-transformer';
import type { Class } from '../class';
import type { FieldOptions } from './field-options';

export interface ClassShape {
  readonly kind: 'class';
  readonly type: Class<object>;
  readonly discriminator?: DiscriminatorDescriptor;
}

export interface DurationShape {
  readonly kind: 'duration';
  readonly bare: 'ms' | 's';
}

/** What a key holds. */
export type Shape =
  | { readonly kind: 'string' | 'number' | 'bigint' | 'boolean' | 'date' | 'url' }
  /** Nothing tells the type, so the value is taken as its format reads it. */
  | { readonly kind: 'any' }
  /** A function or the like, which only an object given in code can hold. */
  | { readonly kind: 'code' }
  | DurationShape
  | ClassShape
  | { readonly kind: 'list'; readonly item: Shape; readonly container: 'array' | 'set' }
  | { readonly kind: 'map'; readonly item: Shape; readonly container: 'object' | 'map' }
  /** Known keys that no one class describes: the top level, and a processor's section. */
  | { readonly kind: 'group'; readonly keys: readonly Key[] };

export interface Key {
  /** In snake case, or else the name of an instance. */
  readonly key: string;
  readonly shape: Shape;
  readonly options?: FieldOptions;
}

export const ANY: Shape = { kind: 'any' };

/** The shape of what a list or a free-form map holds. */
export function itemShape(shape: Shape): Shape {
  return shape.kind === 'list' || shape.kind === 'map' ? shape.item : ANY;
}

/** Also true of an object from another realm, as under jest. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
