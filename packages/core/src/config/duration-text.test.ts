import fc from 'fast-check';
import { formatDuration, MAX_DURATION, parseDuration } from './duration-text';

it.each([
  ['250ms', 250],
  ['1.1s', 1100],
  ['10 s', 10_000],
  ['1h 1m30s', 3_690_000],
  ['500us', 0.5],
  ['1_000', 1000],
])('reads %s', (text, milliseconds) => {
  expect(parseDuration(text, 'ms')).toBe(milliseconds);
});

it.each(['', ' ', 's', '-', '10x', '1M', '1s2m', '1,5s', '1s 5', 'NaN'])('refuses %j', (text) => {
  expect(parseDuration(text, 'ms')).toBeUndefined();
});

it('reads back what it writes, whatever a bare number means', () => {
  const microseconds = fc.maxSafeNat().map((count) => (count % (MAX_DURATION * 1000)) / 1000);
  const seconds = fc.nat(2_000_000).map((count) => count * 1000);
  fc.assert(
    fc.property(fc.oneof(microseconds, seconds), (duration) => {
      expect(parseDuration(formatDuration(duration), 's')).toBe(duration);
    }),
    { seed: 1, numRuns: 500 },
  );
});

it('never makes NaN of any text', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'019.-+e_ smhdx') }), (text) => {
      expect(parseDuration(text, 'ms')).not.toBeNaN();
    }),
    { seed: 1, numRuns: 1000 },
  );
});
