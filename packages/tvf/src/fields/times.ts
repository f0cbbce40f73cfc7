import { isDate } from 'node:util/types';
import { TvfError } from '../tvf-error';

export const DAY = 86_400_000;
/** The range that the text form, with its four-digit year, can hold. */
export const MIN_TIME = Date.parse('0000-01-01T00:00:00.000Z');
export const MAX_TIME = Date.parse('9999-12-31T23:59:59.999Z');

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)(?:\.(\d{1,3})0{0,6})?(Z|[+-]\d\d:\d\d)?)?$/;

/** Checks a caller's Date or text, and gives its milliseconds since 1970. */
export function checkTime(tag: number, value: unknown): number {
  if (typeof value === 'string') return parseTime(tag, value);
  if (!isDate(value)) throw new TvfError('type-mismatch', 'expected a Date', tag);
  return inRange(tag, value.getTime());
}

export function parseTime(tag: number, text: string): number {
  const [, day, clock = '00:00:00', fraction = '', zone = 'Z'] = TIME.exec(text) ?? [];
  if (day === undefined) {
    throw new TvfError('conversion', 'the text is neither YYYY-MM-DD nor YYYY-MM-DDThh:mm:ss[.sss]', tag);
  }
  const written = `${day}T${clock}.${fraction.padEnd(3, '0')}`;
  // Date rolls 30 February over into March, so the day must read back as written.
  if (new Date(`${written}Z`).toJSON() !== `${written}Z`) throw new TvfError('conversion', 'no such day or time', tag);
  return inRange(tag, Date.parse(written + zone));
}

function inRange(tag: number, time: number): number {
  if (time >= MIN_TIME && time <= MAX_TIME) return time;
  throw new TvfError('conversion', 'not a valid date in the years 0000 to 9999', tag);
}

export function startOfDay(time: number): number {
  return Math.floor(time / DAY) * DAY;
}

export function formatDate(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}

/** Milliseconds are written only when there are some. */
export function formatDateTime(time: number): string {
  return new Date(time).toISOString().slice(0, time % 1000 === 0 ? 19 : 23);
}
