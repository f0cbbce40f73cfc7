import { timeFor } from './table-times';

it.each([
  ['timestamp', '2024-03-04T00:30:00.123456+02:00', '2024-03-03T22:30:00.123456'],
  ['timestamp', '2024-03-04 10:00:00,5', '2024-03-04T10:00:00.5'],
  ['instant', '2024-03-04 10:00+0200', '2024-03-04T10:00+0200'],
  ['instant', '25/03/2024 10:00', '2024-03-25T10:00:00.000'],
  ['instant', '1709546400', '2024-03-04T10:00:00.000Z'],
  ['date', 'Mon, 4 Mar 2024 00:30:00 +0200', '2024-03-04T00:30:00.000Z'],
  ['date', 'Mon Mar 4 00:30:00 CET 2024', '2024-03-04T00:30:00.000Z'],
] as const)('gives a column of kind %s the time %s as %s', (kind, text, expected) => {
  expect(timeFor(kind, 'at', text)).toBe(expected);
});
