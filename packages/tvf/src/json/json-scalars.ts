import { putNumber } from '../builder';
import { BIGINTS, type FieldCodec, SCALARS } from '../contracts/field-codecs';
import { parseHex, toDay } from '../fields/conversions';
import { type Integer, parseInteger } from '../fields/integers';
import { formatDate } from '../fields/times';
import type { Tvf, TvfClass } from '../tvf';
import { TvfError } from '../tvf-error';
import { floatJson, LongNumber } from './json-numbers';
import { parseNumber } from './json-text';

/** The state of one `parse`. */
export interface Reading {
  readonly tvfClass: TvfClass;
  /** The properties met so far. */
  properties: number;
}

/** Carries one kind of field in JSON. */
export interface JsonField {
  put(message: Tvf, tag: number, value: unknown, reading: Reading): unknown;
  /** The field as JSON text. `depth` is the level of `message`, 0 at the top. */
  write(message: Tvf, tag: number, depth: number): string;
  /** The JSON value that a URL's text stands for. Default: the text itself. */
  readonly fromText?: (text: string) => unknown;
  /** For a list, what carries each item. */
  readonly item?: JsonField;
}

export function expected(tag: number | undefined, what: string): never {
  throw new TvfError('type-mismatch', `expected ${what}`, tag);
}

// eslint-disable-next-line no-control-regex -- JSON escapes them
const ESCAPED = /["\\\u0000-\u001f\ud800-\udfff]/;

export function quote(text: string): string {
  return ESCAPED.test(text) ? JSON.stringify(text) : `"${text}"`;
}

function text(tag: number, value: unknown, what: string): string {
  return typeof value === 'string' ? value : expected(tag, what);
}

function float(tag: number, value: unknown): number {
  if (typeof value === 'number') return value;
  return value instanceof LongNumber ? value.toFloat(tag) : expected(tag, 'a number');
}

function integer(tag: number, value: unknown): Integer {
  if (typeof value === 'number') return value;
  return value instanceof LongNumber ? value.toInteger(tag) : expected(tag, 'an integer');
}

function safeInteger(tag: number, value: unknown): number {
  const result = integer(tag, value);
  if (typeof result === 'number') return result;
  throw new TvfError('conversion', 'outside the range of this property, which ends at 2^53 - 1', tag);
}

function longInteger(tag: number, value: unknown): Integer {
  return typeof value === 'string' ? parseInteger(tag, value) : integer(tag, value);
}

function numberIn(written: string): unknown {
  return /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(written) ? parseNumber(written) : written;
}

function numeric(codec: FieldCodec, put: JsonField['put']): [FieldCodec, JsonField] {
  const write: JsonField['write'] = (message, tag, depth) => {
    const value = codec.get(message, tag, depth) as Integer;
    return typeof value === 'bigint' ? String(value) : floatJson(tag, value);
  };
  return [codec, { put, write, fromText: numberIn }];
}

/** The kinds of field whose JSON is a string. */
export const TEXTS = {
  string: {
    put: (message, tag, value): Tvf => message.putString(tag, text(tag, value, 'a string')),
    write: (message, tag): string => quote(message.getString(tag)),
  },
  bytes: {
    put: (message, tag, value): Tvf => message.putBytes(tag, parseHex(tag, text(tag, value, 'hexadecimal text'))),
    write: (message, tag): string => `"${Buffer.from(message.getBytes(tag)).toString('hex')}"`,
  },
  date: {
    put: (message, tag, value): Tvf =>
      message.putDate(tag, new Date(toDay(tag, 'string', text(tag, value, 'a date, as "YYYY-MM-DD"')))),
    write: (message, tag): string => `"${formatDate(message.getDate(tag).getTime())}"`,
  },
  dateTime: {
    put: (message, tag, value): Tvf => message.putDateTime(tag, text(tag, value, 'a time, as "YYYY-MM-DDThh:mm:ssZ"')),
    write: (message, tag): string => `"${message.getDateTime(tag).toISOString()}"`,
  },
} satisfies Record<string, JsonField>;

const BOOLEAN: JsonField = {
  put: (message, tag, value) => message.putByte(tag, typeof value === 'boolean' ? +value : expected(tag, 'a boolean')),
  write: (message, tag, depth) => (SCALARS.boolean.get(message, tag, depth) ? 'true' : 'false'),
  fromText: (written) => (written === 'true' || written === 'false' ? written === 'true' : written),
};

/** The JSON form of each scalar property of a contract. */
export const JSON_SCALARS = new Map<FieldCodec, JsonField>([
  [SCALARS.string, TEXTS.string],
  [SCALARS.bytes, TEXTS.bytes],
  [SCALARS.date, TEXTS.date],
  [SCALARS.dateTime, TEXTS.dateTime],
  [SCALARS.boolean, BOOLEAN],
  numeric(SCALARS.number, (message, tag, value) => putNumber(message, tag, float(tag, value))),
  numeric(SCALARS.float, (message, tag, value) => message.putFloat(tag, float(tag, value))),
  numeric(SCALARS.byte, (message, tag, value) => message.putByte(tag, safeInteger(tag, value))),
  numeric(SCALARS.signed, (message, tag, value) => message.putSigned(tag, safeInteger(tag, value))),
  numeric(SCALARS.unsigned, (message, tag, value) => message.putUnsigned(tag, safeInteger(tag, value))),
  numeric(BIGINTS.signed, (message, tag, value) => message.putSigned(tag, longInteger(tag, value))),
  numeric(BIGINTS.unsigned, (message, tag, value) => message.putUnsigned(tag, longInteger(tag, value))),
]);
