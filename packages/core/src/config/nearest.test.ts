import { nearest } from './nearest';

it.each([
  ['max_sped', 'max_speed'],
  ['nmae', 'name'],
  ['NAME', 'name'],
  ['colour', undefined],
  ['', undefined],
])('suggests for %j: %s', (word, expected) => {
  expect(nearest(word, new Set(['max_pending', 'max_speed', 'name']))).toBe(expected);
});
