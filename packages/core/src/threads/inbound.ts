import { createTraceState, type Span, trace } from '@opentelemetry/api';
import type { Tvf } from '@prosa/tvf';
import { clock } from '../events/clock';
import type { Attempt, Ticket } from '../bus/call';
import { type Failure, invalidRequest, invalidResponse } from '../bus/failure';
import type { LocalOffer } from '../bus/inbox';
import type { Deadline, DeadlineWheel } from '../events/deadline-wheel';
import type { LinkedList } from '../events/linked-list';
import { Claims } from './claims';
import { CLOCK_OFFSET, Kind, type TraceDescription } from './frames';
import type { MessageClasses } from './message-classes';
import type { Frame, Pipe } from './pipe';
import { toPortable } from './portable';

/** What the links of one thread share. */
export interface LinkHost {
  readonly classes: MessageClasses;
  readonly deadlines: DeadlineWheel;
  /** Called for each request from another thread: a long queue of them is progress, not a block. */
  beat(): void;
}

/** Stands in for another thread's call, in an inbox of this one. */
class InboundCall implements Ticket, Deadline {
  previous: Deadline | undefined = undefined;
  next: Deadline | undefined = undefined;
  slot: LinkedList<Deadline> | undefined = undefined;
  attempt: Attempt | undefined = undefined;
  ended = false;
  /** Its caller keeps the original. */
  readonly retriesLeft = 0;

  constructor(
    private readonly inbound: Inbound,
    readonly linkSlot: number,
    readonly id: number,
    readonly name: string,
    readonly data: Tvf,
    readonly expiresAt: number,
    readonly span: Span | undefined,
  ) {}

  claim(): boolean {
    this.inbound.host.beat();
    return clock() < this.expiresAt && this.inbound.claims.begin(this.linkSlot);
  }

  respond(response: Tvf): void {
    let message: Frame['message'];
    try {
      message = this.inbound.host.classes.pack(response);
    } catch (error) {
      this.fail(invalidResponse(this.name, error));
      return;
    }
    this.inbound.end(this, { kind: Kind.REPLY, slot: this.linkSlot, message });
  }

  respondLate(response: Tvf): void {
    try {
      this.inbound.pipe.send({ kind: Kind.LATE, id: this.id, message: this.inbound.host.classes.pack(response) });
    } catch {
      // Its request has had its outcome, and a response that cannot be sent is nothing to pass on.
    }
  }

  fail(failure: Failure): void {
    this.inbound.end(this, {
      kind: Kind.FAIL,
      slot: this.linkSlot,
      extra: toPortable(failure, this.inbound.host.classes),
    });
  }

  requeue(): void {
    if (!this.ended) this.inbound.end(this, { kind: Kind.RETURN, slot: this.linkSlot });
  }

  expire(): void {
    this.drop(false);
  }

  drop(cancelled: boolean): void {
    const { attempt } = this;
    this.inbound.end(this, { kind: Kind.DROP, slot: this.linkSlot });
    attempt?.withdraw(cancelled);
  }
}

/** The calls that this thread has received over one link. */
export class Inbound {
  readonly claims = new Claims();
  private readonly calls: (InboundCall | undefined)[] = [];

  constructor(
    readonly pipe: Pipe,
    readonly host: LinkHost,
  ) {}

  receive({ slot, id, time, message, extra }: Required<Frame>, offer: LocalOffer | undefined): void {
    if (offer === undefined) {
      this.pipe.send({ kind: Kind.RETURN, slot });
      return;
    }
    let data: Tvf;
    try {
      data = this.host.classes.unpack(message);
    } catch (error) {
      this.pipe.send({
        kind: Kind.FAIL,
        slot,
        extra: toPortable(invalidRequest(offer.service, error), this.host.classes),
      });
      return;
    }
    const span = spanOf(extra as TraceDescription | undefined);
    const call = (this.calls[slot] = new InboundCall(this, slot, id, offer.service, data, time - CLOCK_OFFSET, span));
    if (!offer.accept(call)) call.requeue();
    if (!call.ended) this.host.deadlines.add(call);
  }

  withdraw(slot: number, cancelled: boolean): void {
    this.calls[slot]?.drop(cancelled);
  }

  end(call: InboundCall, frame: Frame): void {
    call.ended = true;
    call.attempt = undefined;
    this.calls[call.linkSlot] = undefined;
    this.host.deadlines.remove(call);
    this.pipe.send(frame);
  }

  /** The other thread has gone, and nobody waits for its calls. */
  close(): void {
    for (const call of this.calls) call?.drop(true);
  }
}

function spanOf(described: TraceDescription | undefined): Span | undefined {
  if (described === undefined) return undefined;
  const traceState = described.traceState === undefined ? undefined : createTraceState(described.traceState);
  return trace.wrapSpanContext({ ...described, traceState });
}
