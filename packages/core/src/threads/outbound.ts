import type { Tvf } from '@prosa/tvf';
import type { Attempt, Call } from '../bus/call';
import { type Failure, invalidRequest, invalidResponse } from '../bus/failure';
import type { Bridged, Offer } from '../bus/routes';
import { Claims, PAGE } from './claims';
import { CLOCK_OFFSET, Kind, type OfferDescription, type TraceDescription } from './frames';
import type { MessageClasses, Packed } from './message-classes';
import type { Pipe } from './pipe';

/** Ended calls that are remembered in case their handler still answers. */
const MOST_AWAITING_LATE = 10_000;

/** Another thread's offer, in this thread's table. */
export class RemoteOffer implements Offer {
  readonly service: string;
  readonly provider: string;
  readonly capacity: number;
  readonly bridged: Bridged | undefined;
  /** Attempts whose callers still wait. */
  live = 0;
  /** Those and the withdrawn ones that the provider has not yet seen, which a blocked thread never does. */
  unsettled = 0;

  constructor(
    private readonly outbound: Outbound,
    readonly id: number,
    { service, provider, capacity, bridged }: OfferDescription,
  ) {
    this.service = service;
    this.provider = provider;
    this.capacity = capacity;
    this.bridged = bridged;
  }

  /** The inbox has the last word, as it also has other callers. This only bounds what can be on the way to it. */
  accept(call: Call): boolean {
    if (this.live >= this.capacity || this.unsettled >= 2 * this.capacity || call.refusedBy?.includes(this))
      return false;
    this.outbound.send(this, call);
    return true;
  }
}

class RemoteAttempt implements Attempt {
  withdrawn = false;

  constructor(
    private readonly outbound: Outbound,
    readonly offer: RemoteOffer,
    readonly call: Call,
    readonly slot: number,
  ) {}

  get provider(): string {
    return this.offer.provider;
  }

  get begun(): boolean {
    return this.outbound.claims.isBegun(this.slot);
  }

  withdraw(cancelled: boolean): boolean {
    return this.outbound.withdraw(this, cancelled);
  }
}

/** The calls that this thread has sent over one link. */
export class Outbound {
  readonly claims = new Claims();
  private readonly attempts: (RemoteAttempt | undefined)[] = [];
  private readonly freeSlots: number[] = [];
  private readonly awaitingLate = new Map<number, Call>();

  constructor(
    private readonly pipe: Pipe,
    private readonly classes: MessageClasses,
  ) {}

  send(offer: RemoteOffer, call: Call): void {
    let message: Packed;
    try {
      message = this.classes.pack(call.data);
    } catch (error) {
      call.fail(invalidRequest(call.name, error));
      return;
    }
    const slot = this.freeSlots.pop() ?? this.newSlot();
    call.attempt = this.attempts[slot] = new RemoteAttempt(this, offer, call, slot);
    offer.live++;
    offer.unsettled++;
    this.claims.open(slot);
    const time = call.expiresAt + CLOCK_OFFSET;
    this.pipe.send({ kind: Kind.REQUEST, slot, offer: offer.id, id: call.id, time, message, extra: traceOf(call) });
  }

  withdraw(attempt: RemoteAttempt, cancelled: boolean): boolean {
    attempt.withdrawn = true;
    attempt.offer.live--;
    const begun = this.claims.withdraw(attempt.slot);
    this.pipe.send({ kind: cancelled ? Kind.CANCEL : Kind.EXPIRE, slot: attempt.slot });
    return begun;
  }

  replied(slot: number, packed: Packed): void {
    const { call, withdrawn } = this.settle(slot);
    let message: Tvf;
    try {
      message = this.classes.unpack(packed);
    } catch (error) {
      if (!withdrawn) call.fail(invalidResponse(call.name, error));
      return;
    }
    if (withdrawn) call.respondLate(message);
    else call.respond(message);
  }

  failed(slot: number, failure: Failure): void {
    const { call, withdrawn } = this.settle(slot);
    if (failure.unanswered) this.awaitLate(call);
    if (!withdrawn) call.fail(failure);
  }

  returned(slot: number): void {
    const { call, offer, withdrawn } = this.settle(slot);
    if (withdrawn) return;
    call.refusedBy = [...(call.refusedBy ?? []), offer];
    call.requeue();
  }

  dropped(slot: number): void {
    const { call, withdrawn } = this.attempts[slot] as RemoteAttempt;
    // The provider's timer has fired before ours.
    if (!withdrawn) call.expire();
    if (this.claims.withdraw(slot)) this.awaitLate(call);
    this.settle(slot);
  }

  repliedLate(id: number, packed: Packed): void {
    const call = this.awaitingLate.get(id);
    this.awaitingLate.delete(id);
    try {
      call?.respondLate(this.classes.unpack(packed));
    } catch {
      // Its request has had its outcome, and an unreadable response is nothing to pass on.
    }
  }

  /** The other thread has gone. What it had begun fails, and the rest goes elsewhere, oldest first. */
  close(): void {
    const lost = this.attempts.filter((attempt) => attempt !== undefined).sort((a, b) => a.call.sentAt - b.call.sentAt);
    for (const { call, slot, provider } of lost) {
      if (!this.claims.withdraw(slot)) {
        this.returned(slot);
      } else {
        const message = `The worker thread of ${provider} ended before it answered ${call.name}`;
        this.failed(slot, { kind: 'internal', message, delivered: true });
      }
    }
  }

  private newSlot(): number {
    const slot = this.attempts.length;
    if (slot % PAGE === 0) this.pipe.send({ kind: Kind.PAGE, extra: this.claims.addPage() });
    return slot;
  }

  private settle(slot: number): RemoteAttempt {
    const attempt = this.attempts[slot] as RemoteAttempt;
    this.attempts[slot] = undefined;
    this.freeSlots.push(slot);
    attempt.offer.unsettled--;
    if (!attempt.withdrawn) attempt.offer.live--;
    return attempt;
  }

  private awaitLate(call: Call): void {
    this.awaitingLate.set(call.id, call);
    if (this.awaitingLate.size <= MOST_AWAITING_LATE) return;
    // Half at a time: finding the oldest entry of a Map gets slower with each one deleted before it.
    for (const id of [...this.awaitingLate.keys()].slice(0, MOST_AWAITING_LATE / 2)) this.awaitingLate.delete(id);
  }
}

function traceOf({ span }: Call): TraceDescription | undefined {
  if (span === undefined) return undefined;
  const { traceId, spanId, traceFlags, traceState } = span.spanContext();
  return { traceId, spanId, traceFlags, traceState: traceState?.serialize() };
}
