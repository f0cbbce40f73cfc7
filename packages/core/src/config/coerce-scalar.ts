import { types } from 'node:util';
import type { ConfigNode, MapNode } from './config-node';
import { MAX_DURATION, parseDuration } from './duration-text';
import { parseInteger, parseNumber } from './number-text';
import type { DurationShape, Shape } from './shape';

/** A value, or why there is none. The reason never quotes the text. */
export type Coerced = { readonly value: unknown } | { readonly mistake: string };

const EXPECTED: Record<Shape['kind'], string> = {
  string: 'must be text. Quote a value that starts with [ or {.',
  number: 'must be a number, such as 10 or 0.5, with no unit, spaces or commas.',
  bigint: 'must be a whole number.',
  boolean: 'must be true or false.',
  date: 'must be a date, such as 2024-01-31 or 2024-01-31T12:00:00Z.',
  url: 'must be a URL with its scheme, such as https://host/path.',
  duration: 'must be a duration, such as 250ms, 10s, 1m30s or { secs: 1, nanos: 0 }.',
  list: 'must be a list, such as [a, b].',
  map: 'must hold keys with their values.',
  class: 'must hold keys with their values.',
  group: 'must hold keys with their values.',
  code: 'can only be given in code. To read it from a file, add @Transform to the property.',
  any: 'must have a value.',
};

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/i;

export function mismatch(shape: Shape): { mistake: string } {
  return { mistake: EXPECTED[shape.kind] };
}

/** Reads a node as a value of one type, and refuses what would be a guess or lose digits. */
export function coerceScalar(node: ConfigNode, shape: Shape): Coerced {
  if (shape.kind === 'duration') return coerceDuration(node, shape);
  if (node.kind === 'opaque') {
    const fits = shape.kind === 'date' ? types.isDate(node.value) : shape.kind === 'url' && node.value instanceof URL;
    return fits ? { value: node.value } : mismatch(shape);
  }
  if (node.kind !== 'scalar') return mismatch(shape);
  const value = parse(node.text, shape);
  if (value === undefined) return mismatch(shape);
  if (typeof value === 'number' && !Number.isSafeInteger(value) && parseInteger(node.text) !== undefined) {
    return { mistake: `would be rounded. Keep a whole number within ±${Number.MAX_SAFE_INTEGER}.` };
  }
  return { value };
}

function parse(text: string, shape: Shape): unknown {
  switch (shape.kind) {
    case 'string':
      return text;
    case 'number':
      return parseNumber(text);
    case 'bigint':
      return parseInteger(text);
    case 'boolean':
      return /^(true|false)$/i.test(text.trim()) ? /true/i.test(text) : undefined;
    case 'date':
      return parseDate(text.trim());
    case 'url':
      return URL.canParse(text) ? new URL(text) : undefined;
    default:
      return undefined;
  }
}

function parseDate(text: string): Date | undefined {
  const [, day, time = '00:00', zone = 'Z'] = ISO_DATE.exec(text) ?? [];
  if (day === undefined) return undefined;
  const date = new Date(`${day}T${time}${zone.toUpperCase()}`);
  // JavaScript rolls 30 February over into March.
  return !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day) ? date : undefined;
}

function coerceDuration(node: ConfigNode, shape: DurationShape): Coerced {
  let value: number | undefined;
  if (node.kind === 'scalar') value = parseDuration(node.text, shape.bare);
  else if (node.kind === 'map') value = sumSecsAndNanos(node);
  if (value === undefined) return mismatch(shape);
  if (value < 0) return { mistake: 'must not be negative.' };
  if (value <= MAX_DURATION) return { value };
  const hint = shape.bare === 's' ? ' A bare number is seconds in this key.' : '';
  return { mistake: `must be at most ${MAX_DURATION}ms (24.8 days), which is all that a timer can hold.${hint}` };
}

function sumSecsAndNanos({ entries }: MapNode): number | undefined {
  let total: number | undefined;
  for (const { key, node } of entries) {
    const amount = node.kind === 'scalar' ? parseNumber(node.text) : undefined;
    if (amount === undefined || (key !== 'secs' && key !== 'nanos')) return undefined;
    if (amount < 0) return amount;
    total = (total ?? 0) + (key === 'secs' ? amount * 1000 : amount / 1e6);
  }
  return total;
}
