import { TvfError } from '../tvf-error';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const SPECIAL = /^[+-]?(?:nan|inf|infinity)$/i;

/** The shortest digits that read back as the same float, with no exponent. */
export function formatFloat(value: number): string {
  if (value < 0 || Object.is(value, -0)) return `-${formatFloat(-value)}`;
  if (value === Infinity) return 'inf';
  const [mantissa = '', exponent] = String(value).split('e');
  if (exponent === undefined) return mantissa;
  const digits = mantissa.replace('.', '');
  const power = Number(exponent);
  return power > 0 ? digits.padEnd(power + 1, '0') : `0.${'0'.repeat(-power - 1)}${digits}`;
}

export function parseFloatText(tag: number, text: string): number {
  if (!DECIMAL.test(text)) {
    if (!SPECIAL.test(text)) throw new TvfError('conversion', 'the text is not a number', tag);
    if (/nan/i.test(text)) return NaN;
    return text.startsWith('-') ? -Infinity : Infinity;
  }
  const value = Number(text);
  if (!Number.isFinite(value)) throw new TvfError('conversion', 'outside the range of a float', tag);
  // A long integer is an identifier or an amount, and must not round, unless it is how a float is written.
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER && /^[+-]?\d+$/.test(text)) {
    const written = BigInt(text);
    if (written !== BigInt(formatFloat(value))) return exactFloat(tag, written);
  }
  return value;
}

export function exactFloat(tag: number, value: bigint): number {
  const float = Number(value);
  if (BigInt(float) !== value) throw new TvfError('conversion', 'a float would round this integer', tag);
  return float;
}
