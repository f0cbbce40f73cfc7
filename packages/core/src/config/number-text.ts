const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const INTEGER = /^([+-]?\d+|0x[\da-f]+|0o[0-7]+|0b[01]+)$/i;
const INFINITY = /^[+-]?(\.?inf|infinity)$/i;

/** A number as YAML, TOML or JSON writes it. Leading zeros are decimal, and "" is no number. */
export function parseNumber(text: string): number | undefined {
  const digits = withoutSeparators(text);
  if (INFINITY.test(digits)) return digits.startsWith('-') ? -Infinity : Infinity;
  return DECIMAL.test(digits) || INTEGER.test(digits) ? Number(digits) : undefined;
}

export function parseInteger(text: string): bigint | undefined {
  const digits = withoutSeparators(text);
  return INTEGER.test(digits) ? BigInt(digits) : undefined;
}

function withoutSeparators(text: string): string {
  return text.trim().replace(/(?<=[\da-f])_(?=[\da-f])/gi, '');
}
