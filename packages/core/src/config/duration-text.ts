import { parseNumber } from './number-text';

/** Past this, `setTimeout` fires at once. */
export const MAX_DURATION = 2 ** 31 - 1;

const MILLISECONDS = new Map(
  Object.entries({ ns: 1e-6, us: 1e-3, µs: 1e-3, ms: 1, s: 1e3, sec: 1e3, m: 6e4, min: 6e4, h: 3.6e6, d: 8.64e7 }),
);

/** Milliseconds, or undefined when the text is no duration. `bare` is the unit of a number alone. The range is the caller's to check. */
export function parseDuration(text: string, bare: 'ms' | 's' = 'ms'): number | undefined {
  const number = parseNumber(text);
  if (number !== undefined) return bare === 's' ? toNanosecond(number * 1000) : number;

  const trimmed = text.trim();
  const negative = trimmed.startsWith('-');
  const part = /(\d+(?:\.\d+)?|\.\d+)\s*([a-zµ]+)\s*/y;
  part.lastIndex = negative ? 1 : 0;
  let total = 0;
  let previousUnit = Infinity;
  do {
    const [, amount, name] = part.exec(trimmed) ?? [];
    const unit = MILLISECONDS.get(name ?? '');
    // Units must descend: `5s5s` and `1s2m` are slips more often than sums.
    if (unit === undefined || unit >= previousUnit) return undefined;
    total += Number(amount) * unit;
    previousUnit = unit;
  } while (part.lastIndex < trimmed.length);
  return toNanosecond(negative ? -total : total);
}

/** In the largest unit that keeps the amount whole. */
export function formatDuration(milliseconds: number): string {
  for (const name of ['d', 'h', 'm', 's']) {
    const amount = milliseconds / (MILLISECONDS.get(name) ?? 1);
    if (Number.isInteger(amount) && amount !== 0) return `${amount}${name}`;
  }
  return `${toNanosecond(milliseconds)}ms`;
}

// Binary fractions would otherwise make 1.1s into 1100.0000000000002.
function toNanosecond(milliseconds: number): number {
  return Math.round(milliseconds * 1e6) / 1e6;
}
