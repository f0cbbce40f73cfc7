import type * as Luxon from 'luxon';
import { RecordError } from './record-error';
import { spellingOf, USUAL_SPELLINGS } from './time-spellings';

type Parts = Partial<Record<string, string>>;

const MINUTE = 60_000;
const DAY = 86_400_000;
const MONTHS = new Map(
  'january february march april may june july august september october november december'
    .split(' ')
    .flatMap((name, index) => [name, name.slice(0, 3)].map((each): [string, number] => [each, index + 1])),
).set('sept', 9);
/** Hours from UTC. Those with several meanings, such as CST and IST, are left out. */
const ZONES = new Map(
  Object.entries({
    z: 0,
    ut: 0,
    utc: 0,
    gmt: 0,
    wet: 0,
    west: 1,
    cet: 1,
    cest: 2,
    eet: 2,
    eest: 3,
    jst: 9,
    est: -5,
    edt: -4,
    mst: -7,
    mdt: -6,
    pst: -8,
    pdt: -7,
  }),
);

/** Reads times as logs and people write them. */
export class TimeReader {
  private readonly spellings: readonly RegExp[];
  private readonly zone: Luxon.Zone | undefined;
  /** The zone's offsets around the day that was read last. A look-up takes several microseconds. */
  private offsets = { day: NaN, before: 0, after: 0 };
  /** Lines of a log often share their second. */
  private last = { text: '', time: NaN };

  /**
   * Throws for a zone or a format that it cannot follow.
   * @param zone - For times that name none.
   * @param formatKey - The key that errors point to.
   */
  constructor(
    zone = 'UTC',
    private readonly format?: string,
    private readonly formatKey?: string,
  ) {
    this.spellings = format === undefined ? USUAL_SPELLINGS : [spellingOf(format)];
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a zone needs it loaded
    const luxon = zone === 'UTC' ? undefined : (require('luxon') as typeof Luxon);
    this.zone = luxon?.Info.normalizeZone(zone.replace(/^(GMT)?(?=[+-])/, 'UTC'));
    if (this.zone?.isValid === false) throw new Error('is no time zone. Use a name such as Europe/Paris, or UTC+2');
  }

  /** Epoch milliseconds. `name` is the field's, for the error. */
  read(text: string, name: string): number {
    if (text === this.last.text && text !== '') return this.last.time;
    const parts = this.partsOf(text.trim());
    const time = parts === undefined ? NaN : this.timeOf(parts, name);
    if (Number.isNaN(time))
      this.refuse(
        name,
        this.format === undefined ? 'is no date in a known spelling' : 'is no date of the given format',
      );
    this.last = { text, time };
    return time;
  }

  private partsOf(text: string): Parts | undefined {
    if (text.length > 100) return undefined;
    for (const spelling of this.spellings) {
      const parts = spelling.exec(text)?.groups;
      if (parts !== undefined) return parts;
    }
    return undefined;
  }

  private timeOf(parts: Parts, name: string): number {
    const millis = parts.fraction === undefined ? 0 : Number(parts.fraction.padEnd(3, '0').slice(0, 3));
    if (parts.millis !== undefined) return Number(parts.millis);
    if (parts.seconds !== undefined) return Number(parts.seconds) * 1000 + millis;
    const [month, day] = this.monthAndDay(parts, name);
    const clock = clockOf(parts) + millis;
    const { year } = parts;
    const at = (inYear: number): number => this.inZone(dateOf(inYear, month, day) + clock, parts.zone, name);
    const thisYear = year?.length === 4 ? 0 : new Date().getUTCFullYear();
    if (year?.length === 2) return at(thisYear + 20 - ((thisYear + 20 - Number(year)) % 100));
    if (year !== undefined) return at(Number(year));
    // Syslog has no year. A log is of the past, but its clock may be in another zone.
    for (let inYear = thisYear + 1; inYear >= thisYear - 8; inYear--)
      if (at(inYear) < Date.now() + 2 * DAY) return at(inYear);
    return NaN;
  }

  private monthAndDay({ month = '', day, either, other }: Parts, name: string): [number, number] {
    if (either === undefined) return [MONTHS.get(month.toLowerCase()) ?? Number(month), Number(day)];
    const [low, high] = [Math.min(Number(either), Number(other)), Math.max(Number(either), Number(other))];
    if (low !== high && high <= 12) this.refuse(name, 'is ambiguous: its day and its month could be swapped');
    return [low, high];
  }

  private inZone(local: number, written: string | undefined, name: string): number {
    if (written !== undefined) {
      const [, sign, hours, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(written) ?? [];
      if (sign === undefined)
        return (
          local -
          60 *
            MINUTE *
            (ZONES.get(written.toLowerCase()) ??
              this.refuse(name, 'names a zone that is unknown or has several meanings'))
        );
      return Number(hours) > 18 || Number(minutes) > 59
        ? NaN
        : local - (sign === '-' ? -MINUTE : MINUTE) * (Number(hours) * 60 + Number(minutes));
    }
    const { zone } = this;
    if (zone === undefined || Number.isNaN(local)) return local;
    const day = Math.floor(local / DAY);
    if (day !== this.offsets.day)
      this.offsets = { day, before: zone.offset((day - 1) * DAY), after: zone.offset((day + 2) * DAY) };
    const { before, after } = this.offsets;
    // An hour that the clocks repeat or skip is read with the offset that was in force before the change.
    const holds = (offset: number): boolean => zone.offset(local - offset * MINUTE) === offset;
    return Math.round(local - MINUTE * (before === after || holds(before) || !holds(after) ? before : after));
  }

  private refuse(name: string, why: string): never {
    const fix = this.formatKey === undefined ? '' : `. Give its form in ${this.formatKey}, such as dd/MM/yyyy HH:mm:ss`;
    throw new RecordError('date_parsing_error', `${name} ${why}${fix}`);
  }
}

function dateOf(year: number, month: number, day: number): number {
  const date = Date.UTC(year, month - 1, day);
  return year >= 100 && month >= 1 && month <= 12 && day >= 1 && (day <= 28 || date < Date.UTC(year, month, 1))
    ? date
    : NaN;
}

function clockOf({ hour = '0', minute = '0', second = '0', half }: Parts): number {
  const [h, m, s] = [Number(hour), Number(minute), Number(second)];
  if (h > (half === undefined ? 23 : 12) || m > 59 || s > 60) return NaN;
  const hours = half === undefined ? h : (h % 12) + (half.toLowerCase() === 'pm' ? 12 : 0);
  return ((hours * 60 + m) * 60 + s) * 1000;
}

export const USUAL_TIMES = new TimeReader();
