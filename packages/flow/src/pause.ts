/** Past this, `setTimeout` fires at once. */
export const LONGEST_WAIT = 2 ** 31 - 1;

/** Waits for `ms`, which may be `Infinity`. False if the signal aborted first. */
export function pause(ms: number, signal: AbortSignal): Promise<boolean> {
  if (signal.aborted) return Promise.resolve(false);
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', finish);
      resolve(!signal.aborted);
    };
    const timer = ms > LONGEST_WAIT ? undefined : setTimeout(finish, Math.max(0, ms));
    signal.addEventListener('abort', finish);
  });
}
