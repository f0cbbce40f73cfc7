import { isatty } from 'node:tty';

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

/**
 * Calls `reload` on SIGHUP, or `stop` if it came because the process's terminal has closed. Returns a function that stops
 * listening.
 */
export function onHangUp(reload: () => void, stop: () => void): () => void {
  const terminals = [0, 1, 2].filter(isatty);
  // On Windows the signal only ever means that the console is closing.
  const listener = (): void => (terminals.every(isatty) && process.platform !== 'win32' ? reload() : stop());
  process.on('SIGHUP', listener);
  return () => void process.off('SIGHUP', listener);
}
