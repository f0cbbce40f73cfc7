import { TvfError } from '../tvf-error';

/** A number when it is safe, a bigint only beyond. */
export type Integer = number | bigint;

const RANGES = {
  signed: { min: -(2n ** 63n), max: 2n ** 63n - 1n, name: 'a signed 64-bit integer' },
  unsigned: { min: 0n, max: 2n ** 64n - 1n, name: 'an unsigned 64-bit integer' },
  byte: { min: 0n, max: 255n, name: 'a byte' },
};

export type IntegerType = keyof typeof RANGES;

export function narrow(value: bigint): Integer {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

export function fits(value: Integer, type: IntegerType): boolean {
  if (typeof value === 'bigint') return value >= RANGES[type].min && value <= RANGES[type].max;
  return type === 'signed' || (value >= 0 && (type === 'unsigned' || value <= 255));
}

/** Checks a caller's value against the range of a type. */
export function checkInteger(tag: number, value: unknown, type: IntegerType): Integer {
  // Adding zero turns -0 into 0.
  if (Number.isSafeInteger(value) && fits(value as number, type)) return (value as number) + 0;
  return checkUnusual(tag, value, type);
}

function checkUnusual(tag: number, value: unknown, type: IntegerType): Integer {
  if (typeof value === 'bigint') {
    if (fits(value, type)) return narrow(value);
  } else if (typeof value !== 'number') {
    throw new TvfError('type-mismatch', 'expected a number or a bigint', tag);
  } else if (!Number.isInteger(value)) {
    throw new TvfError('conversion', 'not an integer', tag);
  } else if (fits(BigInt(value), type)) {
    throw new TvfError('conversion', 'a number this large may have been rounded: use a bigint', tag);
  }
  throw outOfRange(tag, type);
}

export function outOfRange(tag: number, type: IntegerType): TvfError {
  return new TvfError('conversion', `outside the range of ${RANGES[type].name}`, tag);
}

export function parseInteger(tag: number, text: string): Integer {
  if (!/^[+-]?\d+$/.test(text)) throw new TvfError('conversion', 'the text is not an integer', tag);
  const number = Number(text);
  if (Number.isSafeInteger(number)) return number + 0;
  // Refused early, because BigInt is slow on a long run of digits.
  if (Math.abs(number) > 2 ** 64) throw new TvfError('conversion', 'outside the range of 64-bit integers', tag);
  return BigInt(text);
}
