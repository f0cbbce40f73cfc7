import { types } from 'node:util';
import { Decimal } from '../formats/data';

/** The types of a record's fields. */
export const FieldType = {
  STRING: 'string',
  INT: 'int',
  LONG: 'long',
  FLOAT: 'float',
  DOUBLE: 'double',
  BOOLEAN: 'boolean',
  BYTES: 'bytes',
  ARRAY: 'array',
  MAP: 'map',
  RECORD: 'record',
  ENUM: 'enum',
  DATETIME: 'datetime',
  NULL: 'null',
} as const;

export type FieldType = (typeof FieldType)[keyof typeof FieldType];

/** The names of the fields that have a meaning of their own. */
export const FieldDictionary = {
  RECORD_ID: 'record_id',
  RECORD_TYPE: 'record_type',
  RECORD_TIME: 'record_time',
  /** The text or the bytes of a message that is not parsed. */
  RECORD_VALUE: 'record_value',
  /** The `KEY` attribute of a message. */
  RECORD_KEY: 'record_key',
  RECORD_ERRORS: 'record_errors',
  /** On a failed record: the message that it came from, if `record_value` no longer holds it. */
  RECORD_SOURCE: 'record_source',
} as const;

/** Whether it is one of the three fields that every record has. */
export function isSpecial(name: string): boolean {
  return name === 'record_id' || name === 'record_type' || name === 'record_time';
}

/** Marks a `DataRecord`, for the files that it imports. */
export const IS_RECORD = Symbol('record');

/** The type of a value that came with none. */
export function typeOfValue(value: unknown): FieldType {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'number') return (value | 0) === value ? 'int' : Number.isSafeInteger(value) ? 'long' : 'double';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'bigint') return 'long';
  if (value === null || value === undefined) return 'null';
  if (Array.isArray(value)) return 'array';
  if (value instanceof Decimal) return 'double';
  if (types.isUint8Array(value)) return 'bytes';
  if (types.isDate(value)) return 'datetime';
  return IS_RECORD in Object(value) ? 'record' : 'map';
}

/** Any field may be null. */
export function fitsType(type: FieldType, value: unknown): boolean {
  const own = typeOfValue(value);
  if (own === 'null') return true;
  switch (type) {
    case 'long':
      return (
        own === 'int' || (own === 'long' && BigInt.asIntN(64, BigInt(value as number)) === BigInt(value as number))
      );
    case 'float':
      return typeof value === 'number' && survivesAsFloat(value);
    case 'double':
      return typeof value === 'number' || value instanceof Decimal;
    case 'enum':
      return own === 'string';
    case 'datetime':
      return own === type && !Number.isNaN(Number(value));
    case 'map':
      return own === type && typeof value === 'object';
    default:
      return own === type;
  }
}

function survivesAsFloat(value: number): boolean {
  return Object.is(Math.fround(value), value);
}

/** The number of fewest digits that rounds to this float: 19.99 for 19.989999771118164. What is no float stays. */
export function shortestFloat(value: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Object.is(Math.fround(short), value)) return short;
  }
  return value;
}
