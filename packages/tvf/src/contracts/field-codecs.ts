import { convertTvf } from '../any-tvf';
import { putNumber } from '../builder';
import { outOfRange } from '../fields/integers';
import { maskField, type MaskFunction } from '../masks';
import type { Tvf, TvfClass } from '../tvf';
import { TvfError } from '../tvf-error';

/** Carries one kind of JavaScript value in a field. `depth` is the level of `message`, 0 at the top. */
export interface FieldCodec {
  /** For a list, what carries each item. */
  readonly item?: FieldCodec;
  /** For a nested contract, its class. */
  readonly contract?: new () => object;
  put(message: Tvf, tag: number, value: unknown, tvfClass: TvfClass, depth: number): unknown;
  get(message: Tvf, tag: number, depth: number): unknown;
  /** Masks in place, with the mask on the property if it has one. */
  mask(message: Tvf, tag: number, mask: MaskFunction | undefined, depth: number): void;
}

function expected(tag: number, what: string): never {
  throw new TvfError('type-mismatch', `expected ${what}`, tag);
}

function number(tag: number, value: unknown): number {
  if (typeof value === 'number') return value;
  return expected(tag, typeof value === 'bigint' ? 'a number. For a bigint, add { bigint: true } to @Tag' : 'a number');
}

function bigint(tag: number, value: unknown): bigint {
  return typeof value === 'bigint' ? value : expected(tag, 'a bigint');
}

function textual(put: FieldCodec['put'], get: FieldCodec['get']): FieldCodec {
  return {
    put,
    get,
    mask(message, tag, mask): void {
      if (mask) maskField(message, tag, mask);
    },
  };
}

// Removed outright: an all-text class would otherwise offer its hexadecimal or serialized form to the mask.
function opaque(put: FieldCodec['put'], get: FieldCodec['get']): FieldCodec {
  return {
    put,
    get,
    mask(message, tag, mask): void {
      if (mask) message.remove(tag);
    },
  };
}

function getUnsignedNumber(message: Tvf, tag: number): number {
  const value = message.getInteger(tag);
  if (value < 0) throw outOfRange(tag, 'unsigned');
  return value;
}

function getBoolean(message: Tvf, tag: number): boolean {
  if (message.typeOf(tag) === 'string') {
    const text = message.getString(tag);
    if (text === 'true' || text === 'false') return text === 'true';
  }
  const value = message.getInteger(tag);
  if (value !== 0 && value !== 1) throw new TvfError('conversion', 'a boolean is 0 or 1', tag);
  return value === 1;
}

export const SCALARS = {
  string: textual(
    (message, tag, value) => message.putString(tag, typeof value === 'string' ? value : expected(tag, 'a string')),
    (message, tag) => message.getString(tag),
  ),
  number: textual(
    (message, tag, value) => putNumber(message, tag, number(tag, value)),
    (message, tag) => message.getFloat(tag),
  ),
  signed: textual(
    (message, tag, value) => message.putSigned(tag, number(tag, value)),
    (message, tag) => message.getInteger(tag),
  ),
  unsigned: textual((message, tag, value) => message.putUnsigned(tag, number(tag, value)), getUnsignedNumber),
  float: textual(
    (message, tag, value) => message.putFloat(tag, number(tag, value)),
    (message, tag) => message.getFloat(tag),
  ),
  byte: textual(
    (message, tag, value) => message.putByte(tag, number(tag, value)),
    (message, tag) => message.getByte(tag),
  ),
  boolean: textual(
    (message, tag, value) => message.putByte(tag, typeof value === 'boolean' ? +value : expected(tag, 'a boolean')),
    getBoolean,
  ),
  date: textual(
    (message, tag, value) => message.putDate(tag, value as Date),
    (message, tag) => message.getDate(tag),
  ),
  dateTime: textual(
    (message, tag, value) => message.putDateTime(tag, value as Date),
    (message, tag) => message.getDateTime(tag),
  ),
  bytes: opaque(
    (message, tag, value) => message.putBytes(tag, value as Uint8Array),
    (message, tag) => {
      // The property may be declared as a Buffer, whatever the message's class returns.
      const bytes = message.getBytes(tag);
      return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes);
    },
  ),
  buffer: opaque(
    (message, tag, value) => message.putBuffer(tag, value as Tvf),
    (message, tag) => message.getBuffer(tag),
  ),
};

export const BIGINTS = {
  signed: textual(
    (message, tag, value) => message.putSigned(tag, bigint(tag, value)),
    (message, tag) => message.getSigned(tag),
  ),
  unsigned: textual(
    (message, tag, value) => message.putUnsigned(tag, bigint(tag, value)),
    (message, tag) => message.getUnsigned(tag),
  ),
};

/** A raw message, for a property declared with one class of message. */
export function rawCodec(declared: TvfClass): FieldCodec {
  return {
    ...SCALARS.buffer,
    get(message, tag): Tvf {
      const nested = message.getBuffer(tag);
      return nested instanceof declared ? nested : convertTvf(nested, declared);
    },
  };
}
