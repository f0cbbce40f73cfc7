import type { Span } from '@opentelemetry/api';
import { type Tvf, TvfError } from '@prosa/tvf';
import { clock } from '../events/clock';
import type { Linked, LinkedList } from '../events/linked-list';
import { ProcError } from '../proc/proc-error';
import { isError } from '../thrown';
import type { Attempt, Call, Ticket } from './call';
import { CallGroup } from './cancellation';
import type { Verdict } from './circuit-breaker';
import { type Failure, handlerFailure, invalidResponse } from './failure';
import type { Inbox, LocalOffer } from './inbox';
import type { RequestMsg, RequestOptions } from './messages';
import type { RequestOf, ResponseOf, ServiceRef } from './service';
import { ServiceError } from './service-error';

/** One attempt at a call, in one inbox: the `RequestMsg` that a handler gets. */
export class Delivery implements RequestMsg<unknown, unknown>, Attempt, Linked<Delivery> {
  previous: Delivery | undefined = undefined;
  next: Delivery | undefined = undefined;

  data: unknown = undefined;
  /** The list of the inbox that holds it, while it takes a slot. */
  list: LinkedList<Delivery> | undefined = undefined;
  begun = false;
  /** The handler has replied or failed. */
  answered = false;
  /** The handler's promise is running, so the slot stays taken past the deadline. */
  private busy = false;
  span: Span | undefined = undefined;
  /** For a bridge, as are `timeLeft` and `lose`. */
  onAbort: ((cancelled: boolean) => void) | undefined = undefined;
  /** The call lets go of it when it fails, and a late error must still be cleaned of its secrets. */
  private readonly sent: Tvf;
  private abortedBy: 'deadline' | 'cancel' | 'stop' | undefined = undefined;
  private controller: AbortController | undefined = undefined;
  private onward: CallGroup | undefined = undefined;
  private wallDeadline: number | undefined = undefined;

  constructor(
    private readonly inbox: Inbox,
    readonly offer: LocalOffer,
    readonly call: Ticket,
  ) {
    this.sent = call.data;
  }

  get type(): 'request' {
    return 'request';
  }

  get id(): number {
    return this.call.id;
  }

  get service(): string {
    return this.call.name;
  }

  get provider(): string {
    return this.offer.provider;
  }

  get deadline(): number {
    return (this.wallDeadline ??= Math.round(Date.now() + this.call.expiresAt - performance.now()));
  }

  get timeLeft(): number {
    return this.call.expiresAt - clock();
  }

  get signal(): AbortSignal {
    if (this.controller === undefined) {
      this.controller = new AbortController();
      if (this.abortedBy !== undefined) this.controller.abort(this.abortReason());
    }
    return this.controller.signal;
  }

  get aborted(): boolean {
    return this.abortedBy !== undefined;
  }

  reply(response: unknown): void {
    if (this.answered) return;
    this.answered = true;
    let message: Tvf;
    try {
      message = this.offer.payloads.response.encode(response, this.inbox.bus.options.tvfClass);
    } catch (error) {
      const failure = invalidResponse(this.service, error);
      this.inbox.owner.logger.error(failure.message);
      this.end(failure);
      return;
    }
    this.inbox.bus.observer?.replied(this, message, this.inbox.owner.logger);
    if (this.call.attempt === this) this.offer.breaker?.record(this, 'healthy');
    if (this.call.attempt === this) this.call.respond(message);
    else this.call.respondLate(message);
    this.inbox.free(this);
  }

  fail(thrown: unknown, options?: { delivered?: boolean }): void {
    const { redactor } = this.inbox.bus.options;
    const error = redactor.error(thrown, redactor.secretsIn(this.service, this.sent));
    this.report(error);
    if (!this.answered) {
      this.answered = true;
      this.end(handlerFailure(error, this.service, this.provider, options?.delivered ?? true));
    }
    if (error instanceof ProcError) this.inbox.owner.crash(error);
  }

  lose(error: ServiceError): void {
    this.end({ ...handlerFailure(error, this.service, this.provider, true), unanswered: true });
  }

  request<S extends ServiceRef>(service: S, data: RequestOf<S>, options?: RequestOptions): Promise<ResponseOf<S>> {
    return this.inbox.bus.request(this.inbox.owner.caller, service, data, options, this) as Promise<ResponseOf<S>>;
  }

  /** The handler has returned a promise. */
  hold(): void {
    this.busy = true;
    this.inbox.countBusy(1);
  }

  /** That promise has settled. */
  letGo(): void {
    this.inbox.countBusy(-1);
  }

  /** Runs a handler's code in this request's trace. */
  within<T>(work: () => T): T {
    const { observer } = this.inbox.bus;
    return observer === undefined ? work() : observer.within(this, work);
  }

  /** Ties an onward call to this request. */
  adopt(call: Call): void {
    if (this.abortedBy === undefined) (this.onward ??= new CallGroup()).add(call);
    else call.cancel(this.abortReason());
  }

  withdraw(cancelled: boolean): boolean {
    if (!this.busy) this.inbox.free(this);
    this.offer.breaker?.record(this, cancelled ? 'nothing' : 'failing');
    this.abort(cancelled ? 'cancel' : 'deadline');
    return this.begun;
  }

  /** The processor has stopped with the request unanswered. */
  abandon(failure: Failure): void {
    this.end(failure);
    this.abort('stop');
  }

  /** Fails the attempt, unless the caller has already stopped waiting for it. */
  end(failure: Failure): void {
    this.inbox.bus.observer?.failed(this, failure);
    // The breaker first, so that a retry finds the offer gone.
    if (this.call.attempt === this) this.offer.breaker?.record(this, this.verdictOn(failure));
    if (this.call.attempt === this) this.call.fail(failure);
    this.inbox.free(this);
  }

  /** What logs and `JSON.stringify` show, in place of the whole bus behind it. */
  toJSON(): object {
    return { id: this.id, service: this.service, deadline: this.deadline, data: this.data };
  }

  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return this.toJSON();
  }

  private verdictOn({ kind }: Failure): Verdict {
    if (kind === 'timeout' || kind === 'internal') return 'failing';
    return this.answered ? 'healthy' : 'nothing';
  }

  private report(error: unknown): void {
    const { logger } = this.inbox.owner;
    if (this.abortedBy === undefined) {
      const expected = error instanceof ServiceError || error instanceof TvfError || error instanceof ProcError;
      if (!expected) this.within(() => logger.error(`${this.service} failed`, { error }));
      return;
    }
    // A handler that gives up because its time is over has done as it was told. Any other end, nobody else will hear of.
    const gaveUp =
      error instanceof ServiceError
        ? error.kind === 'timeout' || error === this.controller?.signal.reason
        : isError(error) && error.name === 'AbortError';
    if (!gaveUp)
      this.within(() => logger.warn(`${this.service} failed request ${this.id} after it had ended`, { error }));
  }

  private abort(by: 'deadline' | 'cancel' | 'stop'): void {
    if (this.abortedBy !== undefined) return;
    this.abortedBy = by;
    this.onAbort?.(by === 'cancel');
    if (this.span !== undefined) this.inbox.bus.observer?.failed(this, this.abortReason());
    if (this.controller !== undefined) this.within(() => this.controller?.abort(this.abortReason()));
    // Onward calls share the deadline, and report it better themselves.
    if (by !== 'deadline') this.onward?.cancel(this.abortReason());
  }

  private abortReason(): ServiceError {
    const options = { service: this.service, delivered: true };
    if (this.abortedBy === 'stop') return new ServiceError('internal', `${this.provider} has stopped`, options);
    const what = this.abortedBy === 'cancel' ? 'was cancelled by its caller' : 'has passed its deadline';
    return new ServiceError('timeout', `The request for ${this.service} ${what}`, options);
  }
}
