import { setImmediate } from 'node:timers';
import { Observable, Subject } from 'rxjs';
import type { CircuitBreakerSettings } from '../config/proc-settings';
import { clock } from '../events/clock';
import { LinkedList } from '../events/linked-list';
import type { Logger } from '../telemetry/logs/logger';
import type { Bus } from './bus';
import type { Caller, Ticket } from './call';
import { CircuitBreaker } from './circuit-breaker';
import { Delivery } from './delivery';
import { invalidRequest } from './failure';
import type { Bridged, Offer } from './routes';
import { checkService, nameOf, type Payloads, payloadsOf, type ServiceDefinition, type ServiceRef } from './service';

/** Requests handed over before the event loop gets a turn. A handler may be refilling its own queue. */
const MOST_IN_ONE_TURN = 4096;

/** The run of a processor, as its inbox sees it. */
export interface InboxOwner {
  readonly name: string;
  readonly logger: Logger;
  readonly caller: Caller;
  readonly maxPending: number;
  readonly maxConcurrency: number;
  readonly circuitBreaker: CircuitBreakerSettings | undefined;
  crash(error: unknown): void;
}

export interface LocalOffer extends Offer {
  readonly payloads: Payloads;
  readonly definition: ServiceDefinition | undefined;
  /** The `max_pending` of its inbox. */
  readonly capacity: number;
  readonly breaker: CircuitBreaker | undefined;
  accept(call: Ticket): boolean;
  readonly handler: { next(request: Delivery): void; complete(): void };
}

/** The bounded queue in front of one run of a processor, for all the services that it offers. */
export class Inbox {
  /** Every request, as it is handed over. */
  readonly requests = new Subject<Delivery>();

  private readonly offers = new Map<string, LocalOffer>();
  private readonly queued = new LinkedList<Delivery>();
  private readonly running = new LinkedList<Delivery>();
  /** A handler is on the stack, or `drain` is about to run. New requests queue, which keeps order and stack flat. */
  private draining = false;
  private closed = false;
  /** Handlers whose promises are running. */
  busy = 0;

  constructor(
    readonly bus: Bus,
    readonly owner: InboxOwner,
  ) {}

  get isServing(): boolean {
    return this.offers.size > 0;
  }

  /** How many requests wait for a slot, and how many hold one. */
  load(): { queued: number; running: number } {
    return { queued: this.queued.size, running: this.running.size };
  }

  /** The services of the requests that it holds unanswered, one entry for each request. */
  unanswered(): string[] {
    const held = [...this.running.toArray(), ...this.queued.toArray()];
    return held.filter((delivery) => delivery.call.attempt === delivery).map((delivery) => delivery.service);
  }

  /** Each service that has a circuit breaker, and whether that lets requests through freely. */
  circuits(): { service: string; closed: boolean }[] {
    return [...this.offers.values()].flatMap(({ service, breaker }) =>
      breaker === undefined ? [] : [{ service, closed: breaker.isClosed }],
    );
  }

  serve(service: ServiceRef, bridged?: Bridged): Observable<Delivery> {
    checkService(service);
    const name = nameOf(service);
    return new Observable<Delivery>((handler) => {
      // A subscriber that has already left would never take its offer back.
      if (this.closed || handler.closed) {
        handler.complete();
        return;
      }
      if (this.offers.has(name)) {
        throw new Error(
          `${this.owner.name} already serves ${name}. Each request has one handler: subscribe to ctx.serve once, ` +
            'and watch ctx.messages$ to observe.',
        );
      }
      const offer: LocalOffer = {
        service: name,
        provider: this.owner.name,
        payloads: payloadsOf(service),
        definition: typeof service === 'string' ? undefined : service,
        capacity: this.owner.maxPending,
        bridged,
        breaker: this.breakerFor(name, () => offer),
        handler,
        accept: (call) => this.accept(offer, call),
      };
      this.offers.set(name, offer);
      // Before the offer is made: a waiting request arrives at once, and its handler may unsubscribe.
      handler.add(() => {
        this.withdraw([offer]);
      });
      if (typeof service !== 'string') this.bus.routes.define(service);
      this.owner.logger.info(`Offering service ${name}`);
      this.bus.addOffer(offer);
    });
  }

  countBusy(change: number): void {
    this.busy += change;
    if (!this.closed) this.bus.busyHandlers.add(change);
  }

  /** Gives back the slot of a request. */
  free(delivery: Delivery): void {
    if (delivery.list === undefined) return;
    delivery.list.remove(delivery);
    delivery.list = undefined;
    if (this.draining || this.queued.size === 0) return;
    // Not at once: the next handler must not run in the middle of the code that replied.
    this.draining = true;
    void Promise.resolve().then(() => {
      this.drain();
    });
  }

  /** Takes no new request, except for the services that start with `kept`. What it holds still runs. */
  turnAway(kept: string): void {
    for (const offer of this.offers.values()) {
      if (offer.service.startsWith(kept)) continue;
      offer.breaker?.stop();
      this.bus.routes.remove(offer);
    }
  }

  /** Queued requests go elsewhere, begun ones fail, and `serve` completes. */
  close(reason: string, cause?: unknown): void {
    this.closed = true;
    this.bus.busyHandlers.add(-this.busy);
    const offers = [...this.offers.values()];
    this.withdraw(offers);
    for (const delivery of this.running.toArray()) {
      const message = `${this.owner.name} ${reason} before it answered ${delivery.service}`;
      delivery.abandon({ kind: 'internal', message, delivered: true, unanswered: true, cause });
    }
    for (const offer of offers) offer.handler.complete();
    this.requests.complete();
  }

  private breakerFor(service: string, offer: () => LocalOffer): CircuitBreaker | undefined {
    const { circuitBreaker, logger } = this.owner;
    const rotation = {
      service,
      enter: (): void => this.bus.addOffer(offer()),
      leave: (): void => this.leaveRotation(new Set([offer()])),
    };
    return circuitBreaker && new CircuitBreaker(circuitBreaker, rotation, this.bus.deadlines, logger);
  }

  private accept(offer: LocalOffer, call: Ticket): boolean {
    if (this.queued.size + this.running.size >= this.owner.maxPending) return false;
    const delivery = new Delivery(this, offer, call);
    if (offer.breaker?.admit(delivery) === false) return false;
    call.attempt = delivery;
    if (this.draining || this.queued.size > 0 || this.running.size >= this.owner.maxConcurrency) {
      (delivery.list = this.queued).push(delivery);
    } else {
      this.draining = true;
      this.begin(delivery);
      this.drain();
    }
    return true;
  }

  private drain(): void {
    for (let handed = 0; this.running.size < this.owner.maxConcurrency; handed++) {
      const delivery = this.queued.first;
      if (delivery === undefined) break;
      if (handed === MOST_IN_ONE_TURN) {
        setImmediate(() => this.drain());
        return;
      }
      if (clock() >= delivery.call.expiresAt) delivery.call.expire();
      else this.begin(delivery);
    }
    this.draining = false;
  }

  private begin(delivery: Delivery): void {
    const { call, offer } = delivery;
    if (!call.claim()) {
      call.expire();
      return;
    }
    delivery.begun = true;
    delivery.list?.remove(delivery);
    (delivery.list = this.running).push(delivery);
    this.bus.observer?.begun(delivery, this.owner.logger);
    try {
      // The handler may change its copy, and a retry needs the original.
      delivery.data = offer.payloads.request.decode(call.retriesLeft > 0 ? call.data.clone() : call.data);
    } catch (error) {
      delivery.end(invalidRequest(call.name, error));
      return;
    }
    this.bus.options.onDelivery?.(call.name, call.data);
    if (delivery.span === undefined) this.hand(delivery);
    else delivery.within(() => this.hand(delivery));
  }

  private hand(delivery: Delivery): void {
    if (this.requests.observed) this.requests.next(delivery);
    delivery.offer.handler.next(delivery);
  }

  private withdraw(offers: readonly LocalOffer[]): void {
    const live = new Set(offers.filter((offer) => this.offers.get(offer.service) === offer));
    if (live.size === 0) return;
    for (const offer of live) {
      this.offers.delete(offer.service);
      offer.breaker?.stop();
      this.owner.logger.debug(`No longer offering service ${offer.service}`);
    }
    this.leaveRotation(live);
  }

  private leaveRotation(offers: ReadonlySet<LocalOffer>): void {
    for (const offer of offers) this.bus.routes.remove(offer);
    const stranded = this.queued.toArray().filter((delivery) => offers.has(delivery.offer));
    // Take them all out first: routing one runs other handlers, which may call back in.
    for (const delivery of stranded) {
      this.free(delivery);
      delivery.call.attempt = undefined;
    }
    for (const { call } of stranded) call.requeue();
  }
}
