import type { Tvf } from '../tvf';
import { LongNumber } from './json-numbers';
import type { JsonField, Reading } from './json-scalars';

/** One key of a JSON object, and the field that it stands for. */
export interface Member {
  readonly key: string;
  readonly tag: number;
  readonly field: JsonField;
}

/** How the keys of a JSON object map to the fields of a message. */
export interface JsonShape {
  read(value: unknown, reading: Reading): Tvf;
  write(message: Tvf, depth: number): string;
  /** It throws for a key that stands for no field. */
  member(key: string): Member;
  /** Those that the message has. */
  membersOf(message: Tvf): Member[];
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof LongNumber);
}

/** A key for an error's text. It comes from outside, so it is shown only if it looks like a name and not like data. */
export function shownKey(key: string): string {
  return /^[\p{L}\d_$@. -]{1,64}$/u.test(key) && key.replace(/\D/g, '').length < 6 ? `"${key}"` : '(not shown)';
}
