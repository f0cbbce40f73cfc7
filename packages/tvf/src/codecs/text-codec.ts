import { isUtf8 } from 'node:buffer';
import { isUint8Array } from 'node:util/types';
import { type Fields, STRIDE, tagAt, valueAt } from '../fields/fields';
import { TvfError } from '../tvf-error';

const SEPARATOR = 0x3b;
const ZERO = 0x30;

export function hasLoneSurrogate(text: string): boolean {
  return /\p{Surrogate}/u.test(text);
}

export function writeText(fields: Fields): string {
  let text = '';
  for (let index = 0; index < fields.length; index += STRIDE) {
    const value = valueAt(fields, index) as string;
    text += `${tagAt(fields, index)};${Buffer.byteLength(value)};${value};`;
  }
  return text;
}

export function readText(data: Uint8Array | string): Fields {
  const bytes = utf8Of(data);
  let offset = 0;

  function fail(reason: string): never {
    throw new TvfError('serialization', `Cannot read the message at byte ${offset}: ${reason}`);
  }

  function readNumber(what: string): number {
    const start = offset;
    let number = 0;
    for (let byte = bytes[offset]; byte !== SEPARATOR || offset === start; byte = bytes[++offset]) {
      if (byte === undefined || byte < ZERO || byte > ZERO + 9) fail(`expected a ${what} and ";"`);
      number = number * 10 + (byte - ZERO);
    }
    if (!Number.isSafeInteger(number)) fail(`the ${what} is too large`);
    offset++;
    return number;
  }

  const values = new Map<number, string>();
  while (offset < bytes.length) {
    const tag = readNumber('tag');
    const length = readNumber('length');
    // As ";" is never part of another character, this also shows that the length cuts none in two.
    if (bytes[offset + length] !== SEPARATOR) fail('the value does not end with ";" at its stated length');
    if (values.has(tag)) fail('a tag is repeated');
    values.set(tag, bytes.toString('utf8', offset, offset + length));
    offset += length + 1;
  }

  const fields: Fields = [];
  for (const [tag, value] of [...values].sort((a, b) => a[0] - b[0])) fields.push(tag, 'string', value);
  return fields;
}

function utf8Of(data: Uint8Array | string): Buffer {
  if (typeof data === 'string' && !hasLoneSurrogate(data)) return Buffer.from(data);
  if (isUint8Array(data) && isUtf8(data)) return Buffer.from(data.buffer, data.byteOffset, data.length);
  throw new TvfError('serialization', 'Cannot read the message: expected well-formed text, or its UTF-8');
}
