import { DURATION_BOUNDS } from '@prosa/core';
import fc from 'fast-check';
import { quantileOf } from './traffic';

it('puts a quantile in the bucket of the true one', () => {
  const bucketOf = (seconds) => DURATION_BOUNDS.findIndex((bound) => seconds <= bound);
  fc.assert(
    fc.property(
      fc.array(fc.double({ min: 1e-7, max: 30, noNaN: true }), { minLength: 1 }),
      fc.constantFrom(0.5, 0.99),
      (times, quantile) => {
        const buckets = [...DURATION_BOUNDS, Infinity].map(
          (_, index) => times.filter((time) => bucketOf(time) === index).length,
        );
        const index = bucketOf(times.toSorted((a, b) => a - b)[Math.ceil(quantile * times.length) - 1]);
        const seconds = quantileOf(buckets, quantile) / 1000;
        expect([seconds >= (DURATION_BOUNDS[index - 1] ?? 0), seconds <= DURATION_BOUNDS[index] * 1.0001]).toEqual([
          true,
          true,
        ]);
      },
    ),
    { seed: 10, numRuns: 300 },
  );
});

it('has no quantile of nothing', () => expect(quantileOf([0, 0], 0.5)).toBeNull());
