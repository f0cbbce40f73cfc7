const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/**
 * Milliseconds within which a repeat is the same signal. Ctrl+C reaches the whole process group, and npm passes it on
 * once more.
 */
const ECHO = 100;

/** Calls `first` on SIGINT or SIGTERM, and `again` on any later one. Returns a function that stops listening. */
export function onSignals(first: (signal: string) => void, again: (signal: string) => void): () => void {
  let firstAt: number | undefined;
  const listener = (signal: string): void => {
    if (firstAt === undefined) {
      first(signal);
      firstAt = performance.now();
    } else if (performance.now() - firstAt > ECHO) {
      again(signal);
    }
  };
  for (const signal of SIGNALS) process.on(signal, listener);
  return () => {
    for (const signal of SIGNALS) process.off(signal, listener);
  };
}
