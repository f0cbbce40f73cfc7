import type { TvfType } from '../tvf';
import { TvfError } from '../tvf-error';
import type { Value } from './fields';
import { exactFloat, formatFloat, parseFloatText } from './floats';
import { fits, type Integer, type IntegerType, narrow, outOfRange, parseInteger } from './integers';
import { formatDate, formatDateTime, parseTime, startOfDay } from './times';

export function mismatch(tag: number, type: TvfType, wanted: string): TvfError {
  return new TvfError('type-mismatch', `a ${type} field cannot be read as ${wanted}`, tag);
}

export function toText(tag: number, type: TvfType, value: Value): string {
  switch (type) {
    case 'string':
      return value as string;
    case 'signed':
    case 'unsigned':
    case 'byte':
      return (value as Integer).toString();
    case 'float':
      return formatFloat(value as number);
    case 'date':
      return formatDate(value as number);
    case 'dateTime':
      return formatDateTime(value as number);
    case 'bytes':
    case 'buffer':
      throw mismatch(tag, type, 'a string');
  }
}

function toInteger(tag: number, type: TvfType, value: Value): Integer {
  if (type === 'signed' || type === 'unsigned' || type === 'byte') return value as Integer;
  if (type === 'string') return parseInteger(tag, value as string);
  if (type !== 'float') throw mismatch(tag, type, 'an integer');
  if (!Number.isInteger(value)) throw new TvfError('conversion', 'not an integer', tag);
  return narrow(BigInt(value as number));
}

export function toRangedInteger(tag: number, type: TvfType, value: Value, wanted: IntegerType): Integer {
  const integer = toInteger(tag, type, value);
  if (!fits(integer, wanted)) throw outOfRange(tag, wanted);
  return integer;
}

export function toSafeInteger(tag: number, type: TvfType, value: Value): number {
  const integer = toInteger(tag, type, value);
  if (typeof integer === 'number') return integer;
  throw new TvfError('conversion', 'too large for a number: read it as a bigint', tag);
}

export function toFloat(tag: number, type: TvfType, value: Value): number {
  if (type === 'float' || type === 'signed' || type === 'unsigned' || type === 'byte') {
    return typeof value === 'number' ? value : exactFloat(tag, value as bigint);
  }
  if (type === 'string') return parseFloatText(tag, value as string);
  throw mismatch(tag, type, 'a float');
}

export function toTime(tag: number, type: TvfType, value: Value): number {
  if (type === 'dateTime' || type === 'date') return value as number;
  if (type === 'string') return parseTime(tag, value as string);
  throw mismatch(tag, type, 'a date');
}

export function toDay(tag: number, type: TvfType, value: Value): number {
  const time = toTime(tag, type, value);
  if (time !== startOfDay(time)) throw new TvfError('conversion', 'a date would lose the time of day', tag);
  return time;
}

export function parseHex(tag: number | undefined, text: string): Buffer {
  // Buffer.from stops at the first bad digit instead of failing.
  if (text.length % 2 !== 0 || /[^\da-fA-F]/.test(text)) {
    throw new TvfError('conversion', 'the text is not pairs of hexadecimal digits', tag);
  }
  return Buffer.from(text, 'hex');
}
