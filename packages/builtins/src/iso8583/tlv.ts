import { type Tvf, TypedTvf } from '@prosa/tvf';
import { toBytes, type Wire } from './encodings';
import { bytesOf, Misfit } from './field-values';
import { binary } from './prefixes';

/** What each repeat of a tag adds to its number. A tag has four bytes at most. */
const REPEAT = 2 ** 32;
/** Holds what the numbers cannot: the order, padding, and lengths in a longer form than they need. No object has it. */
const ORDER = 0;
const MOST_LEVELS = 16;
const STEP = /^(?:00|((?:[\dA-F]{2}){1,4})(?:\/([1-4]))?)$/i;

const hexOf = (tag: number): string => tag.toString(16).toUpperCase().padStart(2, '0');
/** The bytes that follow the first in the shortest form of a length. */
const extraFor = (length: number): number => (length < 0x80 ? 0 : Math.ceil(length.toString(16).length / 2));

/** BER-TLV objects as a message by tag. `fail` gets a position in `wire`. */
export function readTlv(wire: Wire, fail: (at: number, reason: string) => never, level = 1): Tvf {
  if (level > MOST_LEVELS) fail(0, `its TLV objects nest more than ${MOST_LEVELS} levels deep`);
  const objects = new TypedTvf();
  const found: [key: number, value: Tvf | Buffer][] = [];
  const seen = new Map<number, number>();
  const steps: string[] = [];
  let [at, previous, plain] = [0, 0, true];
  while (at < wire.length) {
    const start = at;
    const tag = tagAt(wire, at) ?? fail(start, 'a TLV tag is cut short, or longer than 4 bytes');
    at += Math.ceil(hexOf(tag).length / 2);
    if (tag === 0) {
      steps.push('00');
      plain = false;
      continue;
    }
    const first = wire.charCodeAt(at++);
    if (first === 0x80 || first > 0x84) fail(start, 'a TLV length is indefinite, or longer than 4 bytes');
    const extra = first > 0x80 ? first - 0x80 : 0;
    const length = extra === 0 ? first : (binary(extra).read(wire.slice(at, at + extra)) ?? NaN);
    const from = at + extra;
    at = from + length;
    // A length that is itself cut short is NaN.
    if (!(at <= wire.length)) fail(start, 'a TLV object is cut short');

    const value = wire.slice(from, at);
    const repeats = seen.get(tag) ?? 0;
    seen.set(tag, repeats + 1);
    found.push([
      tag + repeats * REPEAT,
      isConstructed(wire, start) ? readTlv(value, (inner, why) => fail(from + inner, why), level + 1) : toBytes(value),
    ]);
    const shortest = extra === extraFor(length);
    steps.push(shortest ? hexOf(tag) : `${hexOf(tag)}/${extra}`);
    plain &&= shortest && tag >= previous;
    previous = tag;
  }
  if (!plain) objects.putString(ORDER, steps.join(' '));
  // In ascending order, each put is an append.
  for (const [key, value] of found.sort(([a], [b]) => a - b)) {
    if (Buffer.isBuffer(value)) objects.putBytes(key, value);
    else objects.putBuffer(key, value);
  }
  return objects;
}

/** The objects that tag 0 lists, in that order, and then the others by ascending tag. */
export function writeTlv(objects: Tvf, level = 1): Wire {
  if (level > MOST_LEVELS) throw new Misfit(`its TLV objects nest more than ${MOST_LEVELS} levels deep`);
  const left = new Set(objects.keys());
  const steps = left.delete(ORDER) ? (objects.getString(ORDER).match(/\S+/g) ?? []) : [];
  const seen = new Map<number, number>();
  let wire = '';
  for (const step of steps) {
    const match = STEP.exec(step);
    if (match === null) throw new Misfit('tag 0 must list TLV tags in hexadecimal, such as "9F26 82"');
    const tag = parseInt(match[1] ?? '0', 16);
    const repeats = seen.get(tag) ?? 0;
    seen.set(tag, repeats + 1);
    const key = tag + repeats * REPEAT;
    if (tag === 0) wire += '\0';
    else if (left.delete(key)) wire += writeObject(objects, key, Number(match[2] ?? 0), level);
  }
  for (const key of [...left].sort((a, b) => (a % REPEAT) - (b % REPEAT) || a - b)) {
    wire += writeObject(objects, key, 0, level);
  }
  return wire;
}

function writeObject(objects: Tvf, key: number, leastExtra: number, level: number): Wire {
  const tag = key % REPEAT;
  const head = binary(Math.ceil(hexOf(tag).length / 2)).write(tag);
  if (tag === 0 || tagAt(head, 0) !== tag) throw new Misfit(`${key} (0x${hexOf(tag)}) is not a BER-TLV tag`);
  const nested = isConstructed(head, 0) && objects.typeOf(key) !== 'bytes';
  const value = nested ? writeTlv(objects.getBuffer(key), level + 1) : bytesOf(objects, key);
  const extra = Math.max(leastExtra, extraFor(value.length));
  return (
    head + String.fromCharCode(extra === 0 ? value.length : 0x80 + extra) + binary(extra).write(value.length) + value
  );
}

function tagAt(wire: Wire, start: number): number | undefined {
  let tag = wire.charCodeAt(start);
  if ((tag & 0x1f) !== 0x1f) return tag;
  for (let at = start + 1; at < Math.min(wire.length, start + 4); at++) {
    tag = tag * 256 + wire.charCodeAt(at);
    if (wire.charCodeAt(at) < 0x80) return tag;
  }
  return undefined;
}

function isConstructed(wire: Wire, start: number): boolean {
  return (wire.charCodeAt(start) & 0x20) !== 0;
}
