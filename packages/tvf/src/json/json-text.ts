import type * as Lossless from 'lossless-json';
import { MAX_DEPTH } from '../fields/fields';
import { TvfError } from '../tvf-error';
import { LongNumber } from './json-numbers';

/** A parsed text. A number that `JSON.parse` could round is a `LongNumber` in it. */
export interface JsonText {
  readonly value: unknown;
  /** How many properties were written, at all levels. The value has fewer if one was written twice. */
  readonly properties: number;
}

/** A float holds any decimal of this many characters, if it has no exponent. */
const SAFE_LENGTH = 15;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const BOM = 0xfeff;

let lossless: typeof Lossless | undefined;

export function readJson(input: string): JsonText {
  const text = input.charCodeAt(0) === BOM ? input.slice(1) : input;
  const { properties, long } = survey(text);
  try {
    const value: unknown = JSON.parse(text);
    return { value: long ? parseExactly(text) : value, properties };
  } catch (error) {
    // The parser's own message quotes the text.
    const position = / JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec((error as Error).message)?.[1];
    const place = position === undefined ? '' : ` at character ${Number(position) + 1}`;
    throw new TvfError('serialization', text.trim() === '' ? 'The JSON text is empty' : `Invalid JSON${place}`);
  }
}

/** Finds what `JSON.parse` would hide, and refuses deep nesting before anything recurses into it. */
function survey(text: string): { properties: number; long: boolean } {
  let properties = 0;
  let depth = 0;
  let digits = 0;
  let long = false;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if ((code >= 0x30 && code <= 0x39) || code === 0x2e) {
      if (++digits > SAFE_LENGTH) long = true;
      continue;
    }
    // The bit 0x20 makes `E` an `e`, and brackets braces.
    const folded = code | 0x20;
    if (code === QUOTE) index = endOfString(text, index);
    else if (code === 0x3a) properties++;
    else if (folded === 0x65 && digits > 0) long = true;
    else if (folded === 0x7d) depth--;
    else if (folded === 0x7b && depth++ > MAX_DEPTH) {
      throw new TvfError('serialization', `The JSON nests more than ${MAX_DEPTH} levels deep`);
    }
    digits = 0;
  }
  return { properties, long };
}

function endOfString(text: string, start: number): number {
  let index = start + 1;
  for (; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) break;
    if (code === BACKSLASH) index++;
  }
  return index;
}

function parseExactly(text: string): unknown {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most texts never need it
  lossless ??= require('lossless-json') as typeof Lossless;
  return lossless.parse(text, undefined, { parseNumber, onDuplicateKey: () => undefined });
}

/** The value of a number that is written as JSON writes it. */
export function parseNumber(text: string): number | LongNumber {
  return text.length > SAFE_LENGTH || /e/i.test(text) ? new LongNumber(text) : Number(text);
}
