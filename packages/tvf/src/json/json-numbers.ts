import { type Integer, parseInteger } from '../fields/integers';
import { TvfError } from '../tvf-error';

/** A JSON number as it was written, because a float may not hold it. */
export class LongNumber {
  constructor(readonly text: string) {}

  /** Whether it is bare digits, with at most a fraction of zeros. */
  get isWhole(): boolean {
    return /^-?\d+(?:\.0+)?$/.test(this.text);
  }

  toInteger(tag: number): Integer {
    if (this.isWhole) return parseInteger(tag, this.text.replace(/\.0+$/, ''));
    const value = this.toFloat(tag);
    if (Number.isSafeInteger(value)) return value;
    throw new TvfError('conversion', 'expected an integer in plain digits', tag);
  }

  /** The float that, written with as many digits, gives this number back. */
  toFloat(tag: number): number {
    const value = Number(this.text);
    const digits = significantDigits(this.text);
    if (digits === '') return value;
    if (value === 0 || !Number.isFinite(value)) throw new TvfError('conversion', 'outside the range of a float', tag);
    if (digits === significantDigits(String(value))) return value;
    if (digits.length <= 100 && digits === significantDigits(value.toPrecision(digits.length))) return value;
    throw new TvfError('conversion', 'a float would round this number', tag);
  }
}

function significantDigits(text: string): string {
  const digits = text.replace(/e.*|[-.]/gi, '').replace(/^0+/, '');
  // A pattern for the zeros at the end would take quadratic time.
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}

export function floatJson(tag: number, value: number): string {
  if (Number.isSafeInteger(value)) return Object.is(value, -0) ? '-0' : String(value);
  if (!Number.isFinite(value)) throw new TvfError('conversion', 'JSON has no NaN or infinity', tag);
  // In bare digits it would be read as an exact integer, which it is not.
  return Number.isInteger(value) ? value.toExponential() : String(value);
}
