import { types } from 'node:util';
import { suggest } from '@prosa/core';
import { parseJson } from '../formats/json-reader';
import { DataRecord, dataOf, isRecord } from './data-record';
import type { Field } from './field';
import { FieldType, typeOfValue } from './field-type';
import { RecordError } from './record-error';
import { USUAL_TIMES } from './time-reader';

const NAMES = Object.values(FieldType);
const SYNONYMS = new Map<string, FieldType>([
  ['integer', 'int'],
  ['bool', 'boolean'],
]);

/** The type of a name in any letter case. Throws for an unknown one. */
export function typeNamed(written: string): FieldType {
  const name = written.trim().toLowerCase();
  const type = SYNONYMS.get(name) ?? NAMES.find((each) => each === name);
  if (type === undefined) throw new Error(`is no type. ${suggest(name, NAMES)}`);
  return type;
}

/** The value of a field in another type. Null stays null. Throws if it cannot be had. */
export function convert(field: Field, type: FieldType): unknown {
  const { name, rawValue: value } = field;
  if (!field.isSet() || type === 'null') return null;
  switch (type) {
    case 'string':
    case 'enum':
      return field.asString();
    case 'int':
      return field.asInteger();
    case 'long': {
      const long = field.asLong();
      return Number.isSafeInteger(Number(long)) ? Number(long) : long;
    }
    case 'float': {
      const float = Math.fround(field.asDouble());
      return Number.isFinite(float) ? float : refuse(name, type);
    }
    case 'double':
      return field.asDouble();
    case 'boolean':
      return field.asBoolean();
    case 'bytes':
      return types.isUint8Array(value) ? value : Buffer.from(field.asString());
    case 'datetime': {
      const date = new Date(typeof value === 'string' ? USUAL_TIMES.read(value, name) : Number(field.asLong()));
      return Number.isNaN(date.getTime()) ? refuse(name, type) : date;
    }
    default:
      return nested(name, value, type);
  }
}

function nested(name: string, value: unknown, type: FieldType): unknown {
  if (typeOfValue(value) === type) return value;
  let data = isRecord(value) ? { ...dataOf(value) } : value;
  try {
    if (typeof data === 'string') data = parseJson(data);
  } catch {
    refuse(name, `${type} in JSON`);
  }
  if (typeOfValue(data) !== (type === 'record' ? 'map' : type)) refuse(name, type);
  return type === 'record' ? DataRecord.fromJSON(data as object) : data;
}

function refuse(name: string, type: string): never {
  throw new RecordError('conversion_error', `${name} is not ${type.startsWith('a') ? 'an' : 'a'} ${type}`);
}
