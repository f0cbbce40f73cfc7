import type { TvfType } from '../tvf';
import { TvfError } from '../tvf-error';

/**
 * The fields of a message, as `tag, type, value` triples in one flat array, by ascending tag. Each value has a single
 * form and is never changed in place, so that arrays can share values and equal messages are deeply equal:
 *
 * - `string`: a string
 * - `signed`, `unsigned`, `byte`: a number when it is safe, else a bigint
 * - `float`: a number
 * - `bytes`: a Buffer
 * - `date`, `dateTime`: milliseconds since 1970
 * - `buffer`: a `Nested`, or the serialized text of a `SimpleStringTvf`
 */
export type Fields = Value[];
export type Value = string | number | bigint | Buffer | Nested;

export interface Nested {
  readonly fields: Fields;
  /** Levels of messages from here down, this one included. Kept so that a put need not walk the tree. */
  readonly depth: number;
}

// Exported apart, so that it compiles to a constant in this file's loops and not to a read of `exports`.
const STRIDE = 3;
export { STRIDE };

/** Levels of messages allowed below the top one. It bounds every recursion over a message. */
export const MAX_DEPTH = 64;

/**
 * In place of an array literal. After one deep queue, V8 would put every later array of that literal straight into the
 * old generation, which costs a third of the bus's speed.
 */
export function listOf(...values: Value[]): Fields {
  return values;
}

export function isTag(tag: unknown): tag is number {
  return Number.isSafeInteger(tag) && (tag as number) >= 0;
}

export function tagAt(fields: Fields, index: number): number {
  return fields[index] as number;
}

export function typeAt(fields: Fields, index: number): TvfType {
  return fields[index + 1] as TvfType;
}

export function valueAt(fields: Fields, index: number): Value {
  return fields[index + 2] as Value;
}

/** The index of the field with this tag, or of the place where it would go. */
export function seek(fields: Fields, tag: number): number {
  let low = 0;
  let high = fields.length;
  while (low < high) {
    const middle = low + (((high - low) / (2 * STRIDE)) | 0) * STRIDE;
    if ((fields[middle] as number) < tag) low = middle + STRIDE;
    else high = middle;
  }
  return low;
}

/** The index of the field with this tag, or -1. */
export function find(fields: Fields, tag: number): number {
  // Scanning beats halving on the few fields that most messages have.
  if (fields.length > 16 * STRIDE) {
    const index = seek(fields, tag);
    return index < fields.length && fields[index] === tag ? index : -1;
  }
  // Where tags count from 1, as in a list, the tag gives the place.
  const guess = ((tag - 1) & 15) * STRIDE;
  if (guess < fields.length && fields[guess] === tag) return guess;
  for (let index = 0; index < fields.length; index += STRIDE) {
    if (fields[index] === tag) return index;
  }
  return -1;
}

/** Wraps fields that will never change again as the value of the field `tag`. */
export function nest(tag: number, fields: Fields): Nested {
  let below = 0;
  for (let index = 0; index < fields.length; index += STRIDE) {
    if (typeAt(fields, index) !== 'buffer') continue;
    const value = valueAt(fields, index);
    below = Math.max(below, typeof value === 'string' ? 1 : (value as Nested).depth);
  }
  if (below >= MAX_DEPTH) throw tooDeep(tag);
  return { fields, depth: below + 1 };
}

export function tooDeep(tag: number): TvfError {
  return new TvfError('conversion', `messages nest at most ${MAX_DEPTH} levels deep`, tag);
}
