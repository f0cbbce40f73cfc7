import { brand } from '../brand';

export interface ProcErrorOptions {
  /** True restarts the processor; false marks it `crashed`. */
  recoverable: boolean;
  cause?: unknown;
  /** Milliseconds to wait before the restart, in place of the growing delay. */
  retryAfter?: number;
}

/** Tells the supervisor that this run of a processor cannot go on. */
export class ProcError extends Error {
  static {
    brand(this, 'ProcError');
  }

  readonly recoverable: boolean;
  declare readonly retryAfter?: number;

  constructor(message: string, options: ProcErrorOptions = { recoverable: false }) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.recoverable = options.recoverable;
    if (options.retryAfter !== undefined) this.retryAfter = options.retryAfter;
  }
}
