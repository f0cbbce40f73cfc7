/** Past this, `setTimeout` fires at once. */
export const LONGEST_WAIT = 2 ** 31 - 1;

/** Waits for `ms`, which may be `Infinity`. False if the signal aborted first. */
export function pause(ms: number, signal: AbortSignal): Promise<boolean> {
  return pauseOrWake(ms, [signal]);
}

/** The same, but it is also false if the function that it leaves in `wakers` is called first. */
export function pauseOrWake(ms: number, signals: readonly AbortSignal[], wakers?: Set<() => void>): Promise<boolean> {
  if (signals.some(({ aborted }) => aborted)) return Promise.resolve(false);
  return new Promise((resolve) => {
    const finish = (elapsed: boolean): void => {
      clearTimeout(timer);
      wakers?.delete(wake);
      for (const signal of signals) signal.removeEventListener('abort', wake);
      resolve(elapsed);
    };
    const wake = (): void => finish(false);
    const timer = ms > LONGEST_WAIT ? undefined : setTimeout(finish, Math.max(0, ms), true);
    wakers?.add(wake);
    for (const signal of signals) signal.addEventListener('abort', wake);
  });
}

/** Waits until the work has settled either way, or for `ms`. */
export async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  const done = new AbortController();
  await Promise.race([work.catch(() => undefined), pause(ms, done.signal)]);
  done.abort();
}
