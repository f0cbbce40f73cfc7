import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Tvf, TvfClass } from '@prosa/tvf';
import { clock } from '../events/clock';
import { DeadlineWheel } from '../events/deadline-wheel';
import { Deferred } from '../events/deferred';
import type { Redactor } from '../telemetry/secrets/redactor';
import { BusyHandlers } from './busy-handlers';
import { Call, type Caller } from './call';
import { cancelOnAbort } from './cancellation';
import type { Delivery } from './delivery';
import { type Failure, invalidRequest, toServiceError } from './failure';
import type { RequestOptions } from './messages';
import type { BusObserver } from './observer';
import { Outcomes } from './outcomes';
import { type Offer, Routes } from './routes';
import { checkService, isService, nameOf, payloadsOf, type ServiceDefinition, type ServiceRef } from './service';
import { WAITING_LIMIT, WaitingRoom } from './waiting-room';

/** The first pause before a retry, in milliseconds. It doubles each time. An absent service gets time to restart. */
const RETRY_PAUSE = { present: 5, absent: 100, longest: 2000 };

const ID_BLOCK = 2 ** 16;

export interface BusOptions {
  readonly tvfClass: TvfClass;
  readonly requestTimeout: number;
  readonly definitions: Map<string, ServiceDefinition>;
  readonly redactor: Redactor;
  /** Services that only the named processor may offer. Other offers of them are ignored. */
  readonly soleProviders?: ReadonlyMap<string, string>;
  /** Sees each request just before a handler does. */
  readonly onDelivery?: (service: string, data: Tvf) => void;
}

/** What the buses of an application's threads share. */
export interface BusThreads {
  /** Where they all see this bus's calls in flight. */
  readonly inFlight: Int32Array;
  totalInFlight(): number;
  /** Keeps their ids apart. */
  takeIdBlock(): number;
}

/** Takes each request to a provider's inbox, and sees that it ends exactly once. */
export class Bus {
  readonly routes: Routes;
  readonly busyHandlers = new BusyHandlers();
  readonly outcomes = new Outcomes();
  /** Calls that have not ended. */
  inFlight = 0;
  observer: BusObserver | undefined = undefined;
  threads: BusThreads | undefined = undefined;
  /** Services whose provider is being replaced. A request for one waits, as during the start. */
  expected: ReadonlySet<string> = new Set();
  /** Whether another thread has made an offer that has not arrived yet. */
  expectsOffers: (() => boolean) | undefined = undefined;
  readonly deadlines = new DeadlineWheel();

  private readonly waiting = new WaitingRoom(this.deadlines, (call) => {
    this.reroute(call);
  });
  private lastId = 0;
  private lastIdOfBlock = 0;
  private phase: 'starting' | 'running' | 'stopping' | 'closed' = 'starting';
  private emptied: Deferred | undefined = undefined;

  constructor(readonly options: BusOptions) {
    this.routes = new Routes(options.definitions);
  }

  joinThreads(threads: BusThreads): void {
    this.threads = threads;
    this.count(0);
    // No other thread may get the ids that this one has used alone.
    for (let used = this.lastIdOfBlock; used > 0; used -= ID_BLOCK) threads.takeIdBlock();
  }

  nextId(): number {
    if (this.lastId === this.lastIdOfBlock) {
      this.lastId = this.threads === undefined ? this.lastId : this.threads.takeIdBlock() * ID_BLOCK;
      this.lastIdOfBlock = this.lastId + ID_BLOCK;
    }
    return ++this.lastId;
  }

  /** Never throws: whatever goes wrong, the promise rejects with a `ServiceError`. */
  request(
    caller: Caller,
    service: ServiceRef,
    data: unknown,
    options: RequestOptions | undefined,
    parent?: Delivery,
    id = this.nextId(),
  ): Promise<unknown> {
    let message: Tvf;
    try {
      checkService(service);
      if (options !== undefined) checkOptions(options);
      message = payloadsOf(service).request.encode(data, this.options.tvfClass);
    } catch (cause) {
      return this.refuse(service, cause);
    }
    const now = clock();
    const timeout = options?.timeout ?? (parent === undefined ? this.options.requestTimeout : Infinity);
    const expiresAt = parent === undefined ? now + timeout : Math.min(now + timeout, parent.call.expiresAt);
    const call = new Call(this, caller, id, service, nameOf(service), message, now, expiresAt, options?.retries ?? 0);
    this.launch(call, options?.signal, parent);
    return call.promise();
  }

  /** Sends a message that nobody else holds, with no retry. */
  call(caller: Caller, service: string, message: Tvf, timeout: number): Call {
    const now = clock();
    const call = new Call(this, caller, this.nextId(), service, service, message, now, now + timeout, 0);
    this.launch(call, undefined, undefined);
    return call;
  }

  private refuse(service: unknown, cause: unknown): Promise<unknown> {
    const name = isService(service) ? nameOf(service) : 'an unnamed service';
    const error = toServiceError(invalidRequest(name, cause), name, false, this.options.redactor);
    this.observer?.ended(name, undefined, error);
    return new Promise((_resolve, reject) => this.outcomes.settle(reject, error));
  }

  /** Finds a provider for a call that has waited, or has lost its place in a queue. */
  reroute(call: Call): void {
    if (call.ended) return;
    if (clock() >= call.expiresAt) call.expire();
    else this.route(call);
  }

  private route(call: Call): void {
    const route = this.routes.get(call.name);
    if (route?.own.deliver(call)) return;
    const { ownProvidersOnly = false } = call.caller;
    if (!ownProvidersOnly && route?.bridged.deliver(call)) return;
    const providers = route?.providers(ownProvidersOnly).join(', ');
    if (providers) {
      call.fail(noRoom('overloaded', `${call.name} is overloaded: max_pending is reached on ${providers}`));
    } else if (ownProvidersOnly || !this.mayAppear(call.name)) {
      call.fail(noRoom('unreachable', `No processor offers ${call.name}`));
    } else if (!this.waiting.add(call)) {
      call.fail(noRoom('overloaded', `${call.name} has not started, and ${WAITING_LIMIT} requests already wait`));
    }
  }

  private mayAppear(service: string): boolean {
    if (this.phase === 'starting' || (this.phase === 'running' && this.expected.has(service))) return true;
    return this.expectsOffers?.() === true;
  }

  expect(services: readonly string[]): void {
    this.expected = new Set(services);
    this.wakeWaiting();
  }

  /** Whether a caller has a call that has not ended. It looks at them all. */
  hasCallsOf(caller: Caller): boolean {
    return this.inFlight > 0 && this.deadlines.all().some((each) => each instanceof Call && each.caller === caller);
  }

  /** Schedules another attempt. False if there is no room to wait in, or nothing to wait for. */
  retry(call: Call, earlierRetries: number): boolean {
    const absent = this.routes.get(call.name) === undefined;
    // Nothing restarts during shutdown.
    if (this.phase === 'closed' || (this.phase === 'stopping' && absent)) return false;
    const first = absent ? RETRY_PAUSE.absent : RETRY_PAUSE.present;
    return this.waiting.add(call, Math.min(first * 2 ** earlierRetries, RETRY_PAUSE.longest));
  }

  /** A repeat is allowed only if the service is declared idempotent, and neither side's definition says otherwise. */
  isIdempotent(service: ServiceRef): boolean {
    const known = this.routes.isIdempotent(nameOf(service));
    return typeof service === 'string' ? known === true : service.idempotent && known !== false;
  }

  /** The call has ended. */
  release(call: Call): void {
    this.deadlines.remove(call);
    this.waiting.remove(call);
    this.count(-1);
    if (this.inFlight > 0 || this.emptied === undefined) return;
    this.emptied.resolve();
    this.emptied = undefined;
  }

  addOffer(offer: Offer): void {
    if ((this.options.soleProviders?.get(offer.service) ?? offer.provider) !== offer.provider) return;
    this.observer?.offered(offer.service);
    this.routes.add(offer);
    this.waiting.wakeFor(offer.service);
  }

  /** From now on a request for an absent service fails at once. */
  finishStarting(): void {
    if (this.phase === 'starting') this.phase = 'running';
    this.wakeWaiting();
  }

  beginShutdown(): void {
    this.phase = 'stopping';
    this.wakeWaiting();
  }

  /** Looks again at the calls that wait for their service to appear. */
  wakeWaiting(): void {
    this.waiting.wakeUnpaused();
  }

  /**
   * Resolves once nothing has been in flight for a whole turn, so that a call made on the last outcome counts. Gives the
   * id of the last call.
   */
  async idle(): Promise<number> {
    do {
      if (this.inFlight > 0) await (this.emptied ??= new Deferred()).promise;
      await this.busyHandlers.settled();
      await nextTurn();
    } while (this.inFlight > 0);
    return this.lastId;
  }

  /** Ends the calls that are left, and stops the timer. */
  close(): void {
    this.phase = 'closed';
    for (const call of this.deadlines.clear()) {
      if (!(call instanceof Call)) continue;
      call.abort(call.attempt ? stopped('internal', call) : stopped('unreachable', call), true);
    }
    this.routes.table.complete();
  }

  private count(change: number): void {
    this.inFlight += change;
    const { threads } = this;
    if (threads !== undefined) threads.inFlight[0] = this.inFlight;
  }

  private launch(call: Call, signal: AbortSignal | undefined, parent: Delivery | undefined): void {
    this.count(1);
    this.observer?.sent(call, parent);
    if (call.expiresAt <= call.sentAt) {
      call.abort(refusal('timeout', `No time was left to call ${call.name}`), false);
    } else if (call.caller.closedBecause !== undefined || this.phase === 'closed') {
      const why = call.caller.closedBecause ?? 'the application has stopped';
      call.abort(refusal('unreachable', `Cannot call ${call.name}: ${why}`), false);
    } else if (signal?.aborted) {
      call.cancel(signal.reason);
    } else {
      parent?.adopt(call);
      if (!call.ended) this.route(call);
      // A request answered on the spot needs neither its deadline nor a listener.
      if (!call.ended) this.watch(call, signal);
    }
  }

  private watch(call: Call, signal: AbortSignal | undefined): void {
    this.deadlines.add(call);
    if (signal?.aborted) call.cancel(signal.reason);
    else if (signal !== undefined) cancelOnAbort(call, signal);
  }
}

function refusal(kind: Failure['kind'], message: string): Failure {
  return { kind, message, delivered: false };
}

function noRoom(kind: Failure['kind'], message: string): Failure {
  return { kind, message, delivered: false, refused: true };
}

function stopped(kind: Failure['kind'], call: Call): Failure {
  return refusal(kind, `The application stopped before ${call.name} answered`);
}

function checkOptions({ timeout, retries, signal }: RequestOptions): void {
  if (timeout !== undefined && !Number.isFinite(timeout)) {
    throw new RangeError('timeout must be a finite number of milliseconds');
  }
  if (retries !== undefined && !(retries >= 0)) throw new RangeError('retries must be 0 or more');
  if (signal !== undefined && typeof signal.addEventListener !== 'function') {
    throw new TypeError('signal must be an AbortSignal');
  }
}
