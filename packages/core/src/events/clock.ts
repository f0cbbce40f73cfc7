import * as perfHooks from 'node:perf_hooks';
import * as timers from 'node:timers';

// Local names: an import is read through a getter each time.
const realPerformance = perfHooks.performance;
const realSetTimeout = timers.setTimeout;

/** `performance.now()`, at half the cost: the global is an accessor, and is needed only under fake timers. */
export function clock(): number {
  return setTimeout === realSetTimeout ? realPerformance.now() : performance.now();
}
