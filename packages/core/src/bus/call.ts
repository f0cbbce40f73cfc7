import type { Span } from '@opentelemetry/api';
import { type Tvf, TypedTvf } from '@prosa/tvf';
import type { Deadline } from '../events/deadline-wheel';
import type { LinkedList } from '../events/linked-list';
import { messageOf } from '../thrown';
import type { RequestFate } from './bridge';
import type { Bus } from './bus';
import { type Failure, invalidResponse, toServiceError } from './failure';
import type { ResponseMsg } from './messages';
import type { Offer } from './routes';
import { payloadsOf, type ServiceRef } from './service';

const NO_DATA = new TypedTvf();

/** Whoever sends requests: one run of a processor, or the application. */
export interface Caller {
  /** The processor's. */
  readonly name?: string;
  /** Why it may send no more, once that is so. */
  readonly closedBecause: string | undefined;
  /** Its requests come from another instance, so they go through no bridge: none can loop. */
  readonly ownProvidersOnly?: boolean;
  late(response: ResponseMsg): void;
}

/** One provider's hold on a call. */
export interface Attempt {
  readonly provider: string;
  /** Whether a handler has been given the request. */
  readonly begun: boolean;
  /** Tells the provider that the caller has stopped waiting. Returns whether the request may have run. */
  withdraw(cancelled: boolean): boolean;
}

/** What an inbox holds of a call: the call itself, or its stand-in if it was made in another thread. */
export interface Ticket {
  readonly id: number;
  readonly name: string;
  readonly data: Tvf;
  readonly expiresAt: number;
  readonly span: Span | undefined;
  readonly retriesLeft: number;
  /** The one attempt that may still end it. */
  attempt: Attempt | undefined;
  /** Asked just before a handler gets it. False if its caller has stopped waiting. */
  claim(): boolean;
  respond(message: Tvf): void;
  respondLate(message: Tvf): void;
  fail(failure: Failure): void;
  expire(): void;
  /** No handler has seen it, and it needs another provider. */
  requeue(): void;
}

/** A request from its sender's side, across all its attempts. It ends exactly once. */
export class Call implements Ticket, Deadline {
  previous: Deadline | undefined = undefined;
  next: Deadline | undefined = undefined;
  slot: LinkedList<Deadline> | undefined = undefined;

  attempt: Attempt | undefined = undefined;
  ended = false;
  /** The last that it was given to, once it has ended. */
  provider: string | undefined = undefined;
  /** Set if it has ended in an error. */
  fate: RequestFate | undefined = undefined;
  /** Whatever must be undone when the call ends: a signal's listener, a parent's link. */
  onEnd: (() => void) | undefined = undefined;
  span: Span | undefined = undefined;
  /** The offers of other threads that have sent this attempt back. */
  refusedBy: readonly Offer[] | undefined = undefined;
  private failed = 0;
  private lastFailure: Failure | undefined = undefined;
  private delivered = false;
  private outcome: unknown = undefined;
  private resolve: ((response: unknown) => void) | undefined = undefined;
  private reject: ((error: unknown) => void) | undefined = undefined;

  constructor(
    private readonly bus: Bus,
    readonly caller: Caller,
    readonly id: number,
    readonly service: ServiceRef,
    readonly name: string,
    public data: Tvf,
    readonly sentAt: number,
    readonly expiresAt: number,
    public retriesLeft: number,
  ) {}

  /** The caller's promise. It is made after the first attempt, because one for a response at hand costs much less. */
  promise(): Promise<unknown> {
    if (this.ended && this.fate === undefined && this.bus.outcomes.takeTurn()) return Promise.resolve(this.outcome);
    return this.pendingPromise();
  }

  private pendingPromise(): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
      if (this.ended) this.settle(this.outcome);
    });
  }

  private settle(outcome: unknown): void {
    const callback = this.fate === undefined ? this.resolve : this.reject;
    if (callback === undefined) this.outcome = outcome;
    else this.bus.outcomes.settle(callback, outcome);
  }

  claim(): boolean {
    return true;
  }

  requeue(): void {
    this.attempt = undefined;
    this.bus.reroute(this);
  }

  /** The current attempt has answered. */
  respond(message: Tvf): void {
    let response: unknown;
    try {
      response = payloadsOf(this.service).response.decode(message);
    } catch (cause) {
      this.fail(invalidResponse(this.name, cause));
      return;
    }
    this.end();
    this.bus.observer?.ended(this.name, this, undefined);
    this.settle(response);
  }

  /** An attempt has answered after its caller was told that it failed. */
  respondLate(message: Tvf): void {
    // A later attempt has answered, or still may. Its caller must not take a success for one to reverse.
    if (this.fate === undefined) return;
    let data: unknown;
    try {
      data = payloadsOf(this.service).response.decode(message);
    } catch {
      // It is still proof that the request ran, so the caller gets it undecoded.
      data = message;
    }
    this.bus.observer?.late(this.name);
    this.caller.late({ type: 'response', id: this.id, service: this.name, data: data as Tvf });
  }

  /** The current attempt has failed, or none could be made. The call is tried again if that is allowed and safe. */
  fail(failure: Failure): void {
    this.provider = this.attempt?.provider ?? this.provider;
    this.attempt = this.refusedBy = undefined;
    this.delivered ||= failure.delivered;
    this.lastFailure = failure;
    const mayRetry =
      this.retriesLeft > 0 &&
      failure.kind !== 'protocol' &&
      (!failure.delivered || this.bus.isIdempotent(this.service));
    if (mayRetry && this.bus.retry(this, this.failed++)) this.retriesLeft--;
    else this.abort(failure, false);
  }

  expire(): void {
    const time = `${Math.round(this.expiresAt - this.sentAt)} ms`;
    if (this.attempt !== undefined) {
      const message = `${this.name} did not answer within ${time} (provider ${this.attempt.provider})`;
      this.abort({ kind: 'timeout', message, delivered: false }, false);
    } else {
      const message = `No processor offered ${this.name} within ${time}`;
      this.abort(this.lastFailure ?? { kind: 'unreachable', message, delivered: false }, false);
    }
  }

  cancel(cause: unknown): void {
    const message = `The request for ${this.name} was cancelled: ${messageOf(cause)}`;
    this.abort({ kind: 'timeout', message, delivered: false, cause }, true);
  }

  /** Ends the call with an error, whatever its attempt is doing. */
  abort(failure: Failure, cancelled: boolean): void {
    if (this.ended) return;
    const { attempt } = this;
    this.fate = failure.refused ? 'refused' : 'failed';
    // The call may be kept for long, in case of a late response.
    this.data = NO_DATA;
    // End first: withdrawing runs the handler's abort listeners, which may call back in.
    this.end();
    const mayHaveRun = attempt?.withdraw(cancelled) ?? false;
    if (mayHaveRun || failure.unanswered) this.fate = 'unanswered';
    const error = toServiceError(failure, this.name, this.delivered || mayHaveRun, this.bus.options.redactor);
    this.bus.observer?.ended(this.name, this, error);
    this.settle(error);
  }

  private end(): void {
    this.ended = true;
    if (this.attempt !== undefined) this.provider = this.attempt.provider;
    this.attempt = undefined;
    this.onEnd?.();
    this.bus.release(this);
  }
}
