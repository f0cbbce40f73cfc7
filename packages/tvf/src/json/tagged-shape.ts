import { putNumber } from '../builder';
import { deeper } from '../contracts/nested-codecs';
import { isTag } from '../fields/fields';
import type { Tvf } from '../tvf';
import { TvfError } from '../tvf-error';
import { floatJson, LongNumber } from './json-numbers';
import { expected, type JsonField, type Reading, TEXTS } from './json-scalars';
import { isObject, type JsonShape, type Member, shownKey } from './json-shape';

const LARGEST_SIGNED = 2n ** 63n - 1n;
/** JavaScript lists the keys below this in ascending order, and the others as they were written. */
const FIRST_UNSORTED = 2 ** 32 - 1;

/** A field of no declared type, which follows its value as in the builder. */
const ANY: JsonField = { put, write };

/** A message with no contract: its keys are its tags. */
export const TAGGED: JsonShape = {
  read(value, reading): Tvf {
    if (!isObject(value)) return expected(undefined, 'a JSON object');
    const message = new reading.tvfClass();
    const tags = Object.keys(value).map(tagOf);
    reading.properties += tags.length;
    // Putting many tags in descending order would take quadratic time.
    if ((tags.at(-1) ?? 0) >= FIRST_UNSORTED) tags.sort((a, b) => a - b);
    for (const tag of tags) put(message, tag, value[tag], reading);
    return message;
  },
  write(message, depth): string {
    let text = '';
    for (const tag of message.keys()) text += `${text === '' ? '"' : ',"'}${tag}":${write(message, tag, depth)}`;
    return `{${text}}`;
  },
  member: (key): Member => ({ key, tag: tagOf(key), field: ANY }),
  membersOf: (message): Member[] => message.keys().map((tag) => ({ key: String(tag), tag, field: ANY })),
};

/** A property of a contract that holds a message with none. */
export const RAW_MESSAGE: JsonField = {
  put: (message, tag, value, reading) => message.putBuffer(tag, readNested(tag, value, reading)),
  write: (message, tag, depth) => TAGGED.write(message.getBuffer(tag), deeper(tag, depth)),
};

function tagOf(key: string): number {
  const tag = Number(key);
  if (isTag(tag) && String(tag) === key) return tag;
  throw new TvfError('conversion', `the key ${shownKey(key)} is not a tag. With no contract, write {"1":"hello"}`);
}

function put(message: Tvf, tag: number, value: unknown, reading: Reading): void {
  if (typeof value === 'string') message.putString(tag, value);
  else if (typeof value === 'number') putNumber(message, tag, value);
  else if (typeof value === 'boolean') message.putByte(tag, Number(value));
  else if (value instanceof LongNumber) putLong(message, tag, value);
  else if (value !== null) message.putBuffer(tag, readNested(tag, value, reading));
}

function putLong(message: Tvf, tag: number, value: LongNumber): Tvf {
  if (!value.isWhole) return putNumber(message, tag, value.toFloat(tag));
  const integer = value.toInteger(tag);
  return integer > LARGEST_SIGNED ? message.putUnsigned(tag, integer) : message.putSigned(tag, integer);
}

function readNested(tag: number, value: unknown, reading: Reading): Tvf {
  if (isObject(value)) return TAGGED.read(value, reading);
  if (!Array.isArray(value)) return expected(tag, 'an object or an array');
  const list = new reading.tvfClass();
  for (let index = 0; index < value.length; index++) put(list, index + 1, value[index], reading);
  return list;
}

function write(message: Tvf, tag: number, depth: number): string {
  const type = message.typeOf(tag) ?? 'string';
  switch (type) {
    case 'signed':
    case 'unsigned':
      return message.getString(tag);
    case 'byte':
      return String(message.getByte(tag));
    case 'float':
      return floatJson(tag, message.getFloat(tag));
    case 'buffer':
      return RAW_MESSAGE.write(message, tag, depth);
    default:
      return TEXTS[type].write(message, tag);
  }
}
