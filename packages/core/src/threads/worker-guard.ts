let onStart: (() => void) | undefined;

/** Marks this thread as a ProSA worker. */
export function guardWorker(whenStarted: () => void): void {
  onStart = whenStarted;
}

/**
 * A worker loads the file of the root module. If that file makes an application, each worker would run all of it again.
 * There, this reports the mistake and never resolves; a rejection could be caught, and the file would go on.
 */
export function unlessInWorker<T>(work: () => Promise<T>): Promise<T> {
  if (onStart === undefined) return work();
  onStart();
  return new Promise(() => undefined);
}
