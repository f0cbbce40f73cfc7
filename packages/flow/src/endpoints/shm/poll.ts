import { pauseOrWake } from '../../pause';
import type { Store } from '../../store/store';

/** Milliseconds between two checks of an idle store. Other processes send no word of their commits. */
const LONGEST_PAUSE = 25;
/** Milliseconds between two looks at a store that has not changed. The death of a consumer changes nothing in it. */
const UNCHANGED_PAUSE = 250;

/** Looks until it finds something, `wait` has passed or a signal aborts. A commit of this thread wakes it at once. */
export async function poll<T>(store: Store, look: () => T[], wait: number, ...signals: AbortSignal[]): Promise<T[]> {
  const start = performance.now();
  let [seen, lookedAt] = ['', -Infinity];
  for (let first = true; !signals.some(({ aborted }) => aborted); first = false) {
    // A busy queue answers the first look, and is spared the question.
    const revision = first ? '' : store.revision();
    if (revision !== seen || performance.now() - lookedAt >= UNCHANGED_PAUSE) {
      const found = look();
      if (found.length > 0) return found;
      [seen, lookedAt] = [revision, performance.now()];
    }
    const waited = performance.now() - start;
    if (waited >= wait) break;
    await pauseOrWake(Math.min(1 + waited / 8, LONGEST_PAUSE, wait - waited), signals, store.watchers);
  }
  return [];
}
