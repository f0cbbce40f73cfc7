import { isDate, isUint8Array } from 'node:util/types';
import { type FieldValue, putField } from './any-tvf';
import { parseHex } from './fields/conversions';
import { MAX_DEPTH, tooDeep } from './fields/fields';
import { isTvf, isTvfClass, type Tvf, type TvfClass, type TvfType } from './tvf';
import { TvfError } from './tvf-error';
import { TypedTvf } from './typed-tvf';

/** A value with the type that `tvf.unsigned` or one of its kin gave it. */
export class TypedValue {
  constructor(
    readonly type: TvfType,
    readonly value: FieldValue,
  ) {}
}

/** What the builder takes for a field. `undefined` and `null` leave the field out. */
export type TvfValue = FieldValue | boolean | TypedValue | TvfFields | readonly TvfValue[] | undefined | null;

/** Values by tag. */
export interface TvfFields {
  readonly [tag: number]: TvfValue;
}

/**
 * Builds a message from values by tag. A safe integer or a bigint is signed, any other number a float, a boolean the
 * byte 0 or 1, and a Date a date-time. An object is a nested message, and so is an array, whose tags count from 1.
 */
export function tvf(fields?: TvfFields): TypedTvf;
/** Builds a message of the given class. */
export function tvf<T extends Tvf>(tvfClass: TvfClass<T>, fields?: TvfFields): T;
export function tvf(first: TvfFields | TvfClass = {}, fields: TvfFields = {}): Tvf {
  if (typeof first !== 'function') return build(TypedTvf, first, undefined, 0);
  if (!isTvfClass(first)) throw new TvfError('type-mismatch', 'Expected a Tvf class, with a static deserialize');
  return build(first, fields, undefined, 0);
}

tvf.signed = (value: number | bigint): TypedValue => new TypedValue('signed', value);
tvf.unsigned = (value: number | bigint): TypedValue => new TypedValue('unsigned', value);
tvf.float = (value: number): TypedValue => new TypedValue('float', value);
tvf.byte = (value: number): TypedValue => new TypedValue('byte', value);
/** Bytes, or their hexadecimal digits. */
tvf.bytes = (value: Uint8Array | string): TypedValue =>
  new TypedValue('bytes', typeof value === 'string' ? parseHex(undefined, value) : value);
tvf.date = (value: Date | string): TypedValue => new TypedValue('date', value);
tvf.dateTime = (value: Date | string): TypedValue => new TypedValue('dateTime', value);

function build(tvfClass: TvfClass, fields: unknown, tag: number | undefined, depth: number): Tvf {
  const message = new tvfClass();
  if (Array.isArray(fields)) {
    fields.forEach((value, index) => put(tvfClass, message, index + 1, value, depth));
  } else if (isPlainObject(fields)) {
    for (const key of Object.keys(fields)) {
      const inner = Number(key);
      if (String(inner) !== key) throw new TvfError('conversion', 'Each key of a message must be a tag number', tag);
      put(tvfClass, message, inner, fields[inner], depth);
    }
  } else {
    throw new TvfError('type-mismatch', 'expected a field value, an array or a plain object of values by tag', tag);
  }
  return message;
}

function put(tvfClass: TvfClass, message: Tvf, tag: number, value: unknown, depth: number): void {
  if (value === undefined || value === null) return;
  if (typeof value === 'string') message.putString(tag, value);
  else if (typeof value === 'number') putNumber(message, tag, value);
  else if (typeof value === 'bigint') message.putSigned(tag, value);
  else if (typeof value === 'boolean') message.putByte(tag, Number(value));
  else if (value instanceof TypedValue) putField(message, tag, value.type, value.value);
  else if (isTvf(value)) message.putBuffer(tag, value);
  else if (isUint8Array(value)) message.putBytes(tag, value);
  else if (isDate(value)) message.putDateTime(tag, value);
  else if (depth < MAX_DEPTH) message.putBuffer(tag, build(tvfClass, value, tag, depth + 1));
  else throw tooDeep(tag);
}

/** Puts a number of no stated type so that it reads back the same. */
export function putNumber(message: Tvf, tag: number, value: number): Tvf {
  const isInteger = Number.isSafeInteger(value) && !Object.is(value, -0);
  return isInteger ? message.putSigned(tag, value) : message.putFloat(tag, value);
}

// Asks whether the prototype is a root one, since `Object.prototype` differs between realms.
function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
