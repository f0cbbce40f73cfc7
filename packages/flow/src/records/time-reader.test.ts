import fc from 'fast-check';
import { TimeReader } from './time-reader';

const read = (text: string, zone?: string, format?: string) =>
  new Date(new TimeReader(zone, format, 'record.time.format').read(text, 't')).toISOString();

afterEach(() => jest.useRealTimers());

it.each([
  '24/Jul/2016:08:45:28 +0200',
  '2016-07-24T06:45:28Z',
  '2016-07-24T08:45:28+02:00',
  '2016-07-24 01:15:28.000 -0530',
  '2016-07-24 06:45:28,000',
  '2016/7/24 6:45:28',
  '2016 Jul 24 06:45:28',
  'Sun, 24 Jul 2016 06:45:28 GMT',
  'Sun Jul 24 08:45:28 CEST 2016',
  'Sun Jul 24 06:45:28.000000 2016',
  'July 24, 2016 6:45:28 AM',
  '24-JUL-2016 06:45:28',
  '24.07.2016 06:45:28',
  '7/24/2016 6:45:28 am',
  '20160724064528',
  '20160724T064528Z',
  ' 1469342728 ',
  '1469342728000',
  '1469342728000000000',
])('reads %s', (text) => expect(read(text)).toBe('2016-07-24T06:45:28.000Z'));

it.each([
  '',
  '-',
  '31/Feb/2016:00:00:00 +0000',
  '2016-13-01',
  '2016-01-01 24:00:00',
  '24/Foo/2016',
  '13/13/2016',
  '51',
  '01/02/16',
  '2016-01-01 13:00 PM',
  '2016-01-01T00:00+99:00',
  '2016-01-01 00:00 CST',
])('refuses "%s", and names the key that settles it', (text) =>
  expect(() => read(text)).toThrow(/^t .*record\.time\.format/),
);

it('refuses a day that could be the month, unless a format tells', () => {
  expect(() => read('04/03/2025')).toThrow(/ambiguous.*record\.time\.format/);
  expect(
    [read('03/03/2025'), read('04/03/2025', 'UTC', 'dd/MM/yyyy'), read('04/03/2025', 'UTC', 'MM/dd/yyyy')].map((iso) =>
      iso.slice(0, 10),
    ),
  ).toEqual(['2025-03-03', '2025-03-04', '2025-04-03']);
});

it.each([
  ["yyMMdd'T'HHmmssSSS", '160724T064528000'],
  ['EEE, d MMM yyyy hh:mm:ss a XXX', 'Sun, 24 Jul 2016 12:45:28 PM +06:00'],
  ['epoch', '1469342728.0'],
  ['epoch_millis', '1469342728000'],
])('follows the format %s', (format, text) => expect(read(text, 'UTC', format)).toBe('2016-07-24T06:45:28.000Z'));

it.each([
  ['yyyy-mm-dd', 'needs a month'],
  ['yyyy-MM-dd HH:MM', 'month twice'],
  ['YYYY-MM-dd', 'letter Y'],
  ['MM-dd hh:mm', 'Use HH'],
  ["MM-dd 'T", 'quote'],
])('refuses the format %s', (format, message) => expect(() => new TimeReader('UTC', format)).toThrow(message));

it('puts a time with no zone in the given one, across changes of the clocks', () => {
  const paris = (text: string) => read(text, 'Europe/Paris').slice(11, 16);
  expect(
    [
      '2025-03-30 01:30',
      '2025-03-30 02:30',
      '2025-03-30 03:30',
      '2025-10-26 02:30',
      '2025-10-26 03:30',
      '2025-07-01 12:00Z',
    ].map(paris),
  ).toEqual(['00:30', '01:30', '01:30', '00:30', '02:30', '12:00']);
  expect(['CET', 'GMT+1', '+01:00'].map((zone) => read('2025-01-01 01:00', zone))).toEqual(
    Array(3).fill('2025-01-01T00:00:00.000Z'),
  );
  expect(() => new TimeReader('Mars/Base')).toThrow('no time zone');
});

it('gives a syslog time the latest year that is not ahead', () => {
  jest.useFakeTimers({ now: Date.UTC(2026, 0, 1, 0, 5) });
  expect(['Dec 31 23:59:00', 'Jan  1 00:01:00', 'Feb 29 00:00:00'].map((text) => read(text).slice(0, 10))).toEqual([
    '2025-12-31',
    '2026-01-01',
    '2024-02-29',
  ]);
});

it('reads back any time that JavaScript writes', () => {
  fc.assert(
    fc.property(fc.date({ min: new Date('1000-01-01'), max: new Date('9999-01-01'), noInvalidDate: true }), (date) => {
      expect(read(date.toISOString())).toBe(date.toISOString());
      expect(read(date.toUTCString()).slice(0, 19)).toBe(date.toISOString().slice(0, 19));
    }),
    { seed: 7 },
  );
});
