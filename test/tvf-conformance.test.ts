import { SimpleStringTvf, type TvfClass, TypedTvf } from '@prosa/tvf';
import { describeTvfConformance } from '@prosa/testing';

class DerivedTvf extends TypedTvf {}

describeTvfConformance(TypedTvf);
describeTvfConformance(SimpleStringTvf);
describeTvfConformance(DerivedTvf);

/** Runs the suite under a stand-in for the test runner. */
function failedCases(tvfClass: TvfClass): string[] {
  const failed: string[] = [];
  const runner = { describe, it };
  Object.assign(globalThis, {
    describe: (_name: string, body: () => void) => body(),
    it: (name: string, body: () => void) => {
      try {
        body();
      } catch {
        failed.push(name);
      }
    },
  });
  try {
    describeTvfConformance(tvfClass);
  } finally {
    Object.assign(globalThis, runner);
  }
  return failed;
}

describe('the conformance suite', () => {
  it('fails a class whose clone is itself', () => {
    class Aliasing extends TypedTvf {
      override clone(): this {
        return this;
      }
    }
    expect(failedCases(Aliasing)).toEqual(['hides later changes from a clone, and those of a clone from itself']);
  });

  it('fails a class that rounds large integers', () => {
    class Rounding extends TypedTvf {
      override getInteger(tag: number): number {
        return Number(this.getString(tag));
      }
    }
    expect(failedCases(Rounding)).toEqual(['refuses a read that would change the value']);
  });
});
