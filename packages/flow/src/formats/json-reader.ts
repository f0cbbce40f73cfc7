import { randomUUID } from 'node:crypto';
import { Decimal, type Holder, put, SPELLING, tooDeep } from './data';
import { refuseJson } from './json-fault';

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
/** Starts a string that stands for a number while the native parser runs. No text can foresee it. */
const MARK = `${randomUUID()}:`;

interface Survey {
  /** Properties, as written. */
  keys: number;
  /** The start and end of each number that `JSON.parse` would round or respell. */
  numbers: number[] | undefined;
}

/** Numbers are ordinary ones where that is exact, bigints if whole, and otherwise `Decimal`s. No error quotes the text. */
export function parseJson(text: string, maxDepth = 100): unknown {
  const { keys, numbers } = survey(text, maxDepth);
  const root: Holder = { value: parseNatively(numbers === undefined ? text : withMarks(text, numbers), text) };
  const left = { marks: (numbers?.length ?? 0) / 2 };
  const found = numbers === undefined ? countKeys(root.value) : restore(root, left) - 1;
  // A number stood for a key, or a key came twice.
  if (left.marks > 0 || found !== keys) refuseJson(text);
  return root.value;
}

function parseNatively(text: string, original: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return refuseJson(original);
  }
}

function survey(text: string, maxDepth: number): Survey {
  const found: Survey = { keys: 0, numbers: undefined };
  const { length } = text;
  for (let at = 0, depth = 0; at < length; at++) {
    const code = text.charCodeAt(at);
    if (code === 0x22) {
      at = endOfString(text, at);
    } else if (code === 0x3a) {
      found.keys++;
    } else if ((code >= 0x30 && code <= 0x39) || code === 0x2d) {
      const start = at;
      let plain = code !== 0x2d;
      for (let next = text.charCodeAt(at + 1); isInNumber(next); next = text.charCodeAt(++at + 1))
        plain &&= next >= 0x30 && next <= 0x39;
      if ((!plain || at - start > 14) && isSpecial(text.slice(start, at + 1)))
        (found.numbers ??= []).push(start, at + 1);
    } else if (code === 0x7b || code === 0x5b) {
      if (++depth > maxDepth) throw tooDeep(maxDepth);
    } else if (code === 0x7d || code === 0x5d) {
      depth--;
    }
  }
  return found;
}

function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text.charCodeAt(before) === 0x5c) before--;
    if ((at - before) % 2 === 1) return at;
  }
  return text.length;
}

function isInNumber(code: number): boolean {
  return (code >= 0x30 && code <= 0x39) || code === 0x2e || code === 0x2b || code === 0x2d || (code | 0x20) === 0x65;
}

function isSpecial(token: string): boolean {
  const value = Number(token);
  return (String(value) !== token || Math.abs(value) > Number.MAX_SAFE_INTEGER) && NUMBER.test(token);
}

function withMarks(text: string, numbers: readonly number[]): string {
  let marked = '';
  for (let index = 0; index < numbers.length; index += 2) {
    marked += `${text.slice(numbers[index - 1] ?? 0, numbers[index])}"${MARK}${text.slice(numbers[index], numbers[index + 1])}"`;
  }
  return marked + text.slice(numbers.at(-1));
}

function countKeys(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  let count = 0;
  if (Array.isArray(value)) for (const item of value) count += countKeys(item);
  else
    for (const key in value)
      count += typeof (value as Holder)[key] === 'object' ? 1 + countKeys((value as Holder)[key]) : 1;
  return count;
}

/** Puts the numbers back, and counts the keys. */
function restore(holder: Holder, left: { marks: number }): number {
  const keys = Object.keys(holder);
  let count = Array.isArray(holder) ? 0 : keys.length;
  for (const key of keys) {
    const value = holder[key];
    if (typeof value === 'object' && value !== null) count += restore(value as Holder, left);
    if (typeof value !== 'string' || !value.startsWith(MARK)) continue;
    const token = value.slice(MARK.length);
    const number = numberOf(token);
    left.marks--;
    put(holder, key, number);
    if (typeof number === 'number') put((holder[SPELLING] ??= {}), key, token);
  }
  return count;
}

/** An ordinary number where that is exact, a bigint if it is whole, and otherwise a `Decimal`. */
export function numberOf(token: string): number | bigint | Decimal {
  const value = Number(token);
  // Reading a long run of digits as a bigint takes quadratic time.
  if (/^-?\d{16,1000}$/.test(token) && !Number.isSafeInteger(value)) return BigInt(token);
  const exact = Number.isFinite(value) && digitsOf(token) === digitsOf(String(value));
  return exact ? value : new Decimal(token);
}

function digitsOf(token: string): string {
  const digits = token.replace(/e.*|[-.]/gi, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end).replace(/^0+/, '');
}
