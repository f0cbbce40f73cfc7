import { USUAL_TIMES } from '../records/time-reader';
import { USUAL_SPELLINGS } from '../records/time-spellings';

export type TimeKind = 'date' | 'timestamp' | 'instant';

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:[.,](\d+))? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;

/**
 * A time in ISO 8601, for a column of PostgreSQL. Left to itself, the server would read 03/04/2024 as it pleases, and
 * drop the zone of a time that goes to a column with none.
 */
export function timeFor(kind: TimeKind, name: string, text: string): string {
  if (/^-?infinity$/.test(text)) return text;
  const [, day, clock, fraction, offset] = ISO.exec(text) ?? [];
  if (day !== undefined) {
    const fine = fraction === undefined ? '' : `.${fraction}`;
    if (clock === undefined) return day;
    if (kind !== 'timestamp' || offset === undefined) return `${day}T${clock}${fine}${offset ?? ''}`;
    // A `Date` would drop microseconds.
    return isoOf(`${day}T${clock}${offset}`, name).slice(0, -5) + fine;
  }
  const { zone, seconds, millis } = USUAL_SPELLINGS.find((each) => each.test(text))?.exec(text)?.groups ?? {};
  if (kind === 'date' && zone !== undefined) {
    // The day as it is written.
    const at = text.lastIndexOf(zone);
    return isoOf(`${text.slice(0, at)}+0000${text.slice(at + zone.length)}`, name);
  }
  const time = isoOf(text, name);
  return (zone ?? seconds ?? millis) === undefined ? time.slice(0, -1) : time;
}

function isoOf(text: string, name: string): string {
  return new Date(USUAL_TIMES.read(text, name)).toISOString();
}
