import { suggest } from '@prosa/core';
import { layoutError } from './iso8583-error';
import type { Iso8583Layout } from './layout';
import { PRESETS } from './presets';

/** Checks a value, and gives it in the form that the types declare. */
type Check = (value: unknown, place: string, depth: number) => unknown;

export const CHARSETS = ['ascii', 'ebcdic', 'ebcdic-500', 'ebcdic-1047'];
const MOST_LEVELS = 8;
const MOST_LENGTH = 999_999;
const MOST_BITMAP = 32;

function oneOf(...choices: string[]): Check {
  return (value, place) => {
    const word = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
    const choice = choices.find((each) => each.toLowerCase() === word.toLowerCase());
    if (choice === undefined) throw layoutError(place, `unknown value. ${suggest(word, choices)}`);
    return choice;
  };
}

function count(most: number, otherwise = ''): Check {
  return (value, place) => {
    // A file gives `012`, and a variable any number, as text.
    const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
    if (typeof number === 'number' && Number.isInteger(number) && number >= 1 && number <= most) return number;
    throw layoutError(place, `must be a whole number from 1 to ${most}${otherwise}.`);
  };
}

function entriesOf(value: unknown, place: string): [key: string, value: unknown, place: string][] {
  if (Object.prototype.toString.call(value) !== '[object Object]') {
    throw layoutError(place, 'must hold keys with their values.');
  }
  return Object.entries(value as object).map(([key, item]) => [key, item, place === '' ? key : `${place}.${key}`]);
}

function section(checks: Readonly<Record<string, Check>>): Check {
  return (value, place, depth) => {
    const checked: Record<string, unknown> = {};
    for (const [key, item, at] of entriesOf(value, place)) {
      const check = Object.hasOwn(checks, key) ? checks[key] : undefined;
      if (check === undefined) throw layoutError(at, `unknown key. ${suggest(key, Object.keys(checks))}`);
      if (item !== undefined && item !== null) checked[key] = check(item, at, depth);
    }
    return checked;
  };
}

function numbered(fits: (tag: number) => boolean, range: string): Check {
  return (value, place, depth) => {
    if (depth > MOST_LEVELS) throw layoutError(place, `subfields nest ${MOST_LEVELS} levels deep at most.`);
    const checked: Record<number, unknown> = {};
    for (const [key, item, at] of entriesOf(value, place)) {
      const tag = Number(key);
      if (!/^\d+$/.test(key) || !fits(tag)) throw layoutError(at, `unknown key. Use ${range}.`);
      if (tag in checked) throw layoutError(at, `field ${tag} is given twice. Keep one of them.`);
      checked[tag] = checkField(item, at, depth + 1);
    }
    return checked;
  };
}

const checkPrefix = oneOf('text', 'bcd', 'binary');

const checkField: Check = section({
  type: oneOf('n', 'x+n', 'z', 'b', 'a', 'an', 'ns', 'ans'),
  length: (value, place, depth) =>
    typeof value === 'string' && /^L{1,6}$/i.test(value)
      ? value.toUpperCase()
      : count(MOST_LENGTH, ', or an L for each digit of a prefix, such as LL or LLL')(value, place, depth),
  max: count(MOST_LENGTH),
  encoding: oneOf(...CHARSETS, 'bcd', 'hex', 'raw'),
  prefix: checkPrefix,
  counts: oneOf('bytes', 'digits'),
  pad: oneOf('left', 'right'),
  filler: oneOf('0', 'F'),
  mask: (value, place, depth) =>
    typeof value === 'function' ? value : oneOf('pan', 'fill', 'hide', 'none')(value, place, depth),
  tlv: (value, place, depth) =>
    typeof value === 'boolean' ? value : oneOf('true', 'false')(value, place, depth) === 'true',
  subfields: numbered((tag) => tag >= 1 && tag <= 8 * MOST_BITMAP, `a number from 1 to ${8 * MOST_BITMAP}`),
  bitmap: count(MOST_BITMAP, ': its size in bytes'),
});

const checkPreset = oneOf(...Object.keys(PRESETS));

const checkKeys = section({
  extends: checkPreset,
  charset: oneOf(...CHARSETS),
  numeric: oneOf('text', 'bcd'),
  binary: oneOf('hex', 'raw'),
  bitmap: oneOf('hex', 'raw'),
  prefix: checkPrefix,
  fields: numbered((tag) => tag !== 1 && tag <= 128, '0 for the MTI, or a number from 2 to 128'),
});

/** Checks each key of a layout on its own. The copy that it gives has no empty key. */
export function checkLayout(layout: unknown): Iso8583Layout {
  const checked = typeof layout === 'string' ? { extends: checkPreset(layout, '', 0) } : checkKeys(layout, '', 0);
  return checked as Iso8583Layout;
}
