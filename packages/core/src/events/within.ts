/** The pair of timer functions to wait with. */
export interface Timers {
  setTimeout(callback: () => void, ms: number): NodeJS.Timeout;
  clearTimeout(timer: NodeJS.Timeout | undefined): void;
}

/** Waits for `work`, or for `ms` if that comes first, and says whether the work finished. It leaves no timer. */
export async function within(ms: number, work: Promise<unknown>, timers: Timers = globalThis): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<boolean>((resolve) => {
    timer = timers.setTimeout(() => {
      resolve(false);
    }, ms);
  });
  try {
    return await Promise.race([work.then(() => true), timeout]);
  } finally {
    timers.clearTimeout(timer);
  }
}
