/** Why a run ended, when it was not asked to and did not simply finish. */
export interface RunFailure {
  readonly error: unknown;
}

/** What a run tells its supervisor. */
export interface RunListener {
  started(): void;
  /** The run takes no more requests, and is cleaning up. */
  ending(failure: RunFailure | undefined): void;
  /** The clean-up is over. It is not `clean` if a step of it failed. */
  ended(clean: boolean): void;
}

/** One life of a processor, from its construction to its disposal, wherever it is placed. */
export interface Run {
  start(): void;
  /** Fires `shutdown$`. The run's services stay. */
  announceShutdown(): void;
  /** Takes its services off the table, and resolves once it holds and awaits no request. */
  drain(): Promise<unknown>;
  /** Ends the run in good order. With `now`, it stops waiting for the hook or `run()` that holds it up. */
  stop(now: boolean): void;
  /** Ends a stopped run without waiting for the rest of its clean-up. */
  abandon(): void;
  crash(error: unknown): void;
  /** What keeps it from ending, in words. */
  blockedBy(): Promise<string | undefined> | string | undefined;
}
