import type { Bridged } from '../bus/routes';

/** The kinds of frame on a link. Every `REQUEST` gets exactly one of `REPLY`, `FAIL`, `RETURN` and `DROP`. */
export const Kind = {
  /** `slot`, `offer`, `id`, the deadline in `time`, `message`, and any trace in `extra`. */
  REQUEST: 0,
  /** The caller of `slot` has cancelled. */
  CANCEL: 1,
  /** The deadline of `slot` has passed at its caller. */
  EXPIRE: 2,
  /** `slot` and `message`. */
  REPLY: 3,
  /** `slot`, and the failure in `extra`. */
  FAIL: 4,
  /** No handler has seen `slot`: the offer is full or gone, so the caller looks for another. */
  RETURN: 5,
  /** `slot` was cancelled, or has expired. */
  DROP: 6,
  /** The `message` that answers `id`, whose slot has already ended. */
  LATE: 7,
  /** A page of claims, in `extra`. */
  PAGE: 8,
  /** `offer`, described in `extra`. */
  OFFER: 9,
  /** `offer` is gone. */
  RETRACT: 10,
  /** Every offer that stood when the link was made has been sent. */
  HELLO: 11,
  /** Between the main thread and a worker: a note in `extra`. */
  NOTE: 12,
} as const;

export interface OfferDescription {
  readonly service: string;
  readonly provider: string;
  readonly capacity: number;
  /** Undefined for a service that is offered by its name alone. */
  readonly idempotent: boolean | undefined;
  readonly bridged: Bridged | undefined;
}

/** The W3C trace context of a call. */
export interface TraceDescription {
  readonly traceId: string;
  readonly spanId: string;
  readonly traceFlags: number;
  readonly traceState: string | undefined;
}

/** Added to this thread's `performance.now()`, it gives a clock that all threads share. */
export const CLOCK_OFFSET = ((): number => {
  // The thread may be put aside between two readings, so take the closest of several.
  const samples = Array.from({ length: 5 }, () => Number(process.hrtime.bigint()) / 1e6 - performance.now());
  return Math.max(...samples);
})();
