import type { Store } from '../../store/store';

/** Milliseconds between two looks at an idle store. Other processes send no word of their commits. */
const LONGEST_PAUSE = 25;

/** Looks until it finds something, `wait` has passed or the signal aborts. A commit of this thread wakes it at once. */
export async function poll<T>(store: Store, look: () => T[], wait: number, signal: AbortSignal): Promise<T[]> {
  const start = performance.now();
  while (!signal.aborted) {
    const found = look();
    const waited = performance.now() - start;
    if (found.length > 0 || waited >= wait) return found;
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        store.watchers.delete(wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.min(1 + waited / 8, LONGEST_PAUSE, wait - waited));
      store.watchers.add(wake);
      signal.addEventListener('abort', wake);
    });
  }
  return [];
}
