import type { Transferable } from 'node:worker_threads';
import type { Bus } from '../bus/bus';
import type { Failure } from '../bus/failure';
import type { LocalOffer } from '../bus/inbox';
import { definitionNamed } from '../bus/service';
import { Kind, type OfferDescription } from './frames';
import { Inbound, type LinkHost } from './inbound';
import { Outbound, RemoteOffer } from './outbound';
import { type Frame, Pipe, type PipeEnd, pipeEnds } from './pipe';
import { fromPortable, type Portable } from './portable';

/** One end of a channel between two threads. */
export interface LinkEnd extends PipeEnd {
  /** Of the thread at the other end. */
  readonly row: number;
  /** How many offers each side has announced. */
  readonly announced: Int32Array;
}

/** The two ends of a new channel, the older thread's first: it is side 0. */
export function linkEnds(olderRow: number, newerRow: number): [LinkEnd, LinkEnd] {
  const [older, newer] = pipeEnds();
  // The older side's greeting counts as announced from the start, so that the newer side waits for it.
  const announced = new Int32Array(new SharedArrayBuffer(8)).fill(1, 0, 1);
  return [
    { ...older, row: newerRow, announced },
    { ...newer, row: olderRow, announced },
  ];
}

export interface LinkOwner extends LinkHost {
  readonly bus: Bus;
  localOffer(id: number): LocalOffer | undefined;
  closed(link: Link): void;
}

/** This thread's end of a direct channel to another. Each side tells the other its offers, and sends it calls. */
export class Link {
  private readonly pipe: Pipe;
  private readonly outbound: Outbound;
  private readonly inbound: Inbound;
  private readonly offers = new Map<number, RemoteOffer>();
  private heard = 0;
  private open = true;

  constructor(
    private readonly end: LinkEnd,
    private readonly owner: LinkOwner,
    private readonly onNote?: (note: never) => void,
  ) {
    this.pipe = new Pipe(
      end,
      (frame) => this.receive(frame),
      () => this.close(),
    );
    this.outbound = new Outbound(this.pipe, owner.classes);
    this.inbound = new Inbound(this.pipe, owner);
  }

  /** Whether the other side has made an offer that is still on its way. */
  get isBehind(): boolean {
    return Atomics.load(this.end.announced, 1 - this.end.side) !== this.heard;
  }

  announce(id: number, { service, provider, capacity, definition, bridged }: LocalOffer): void {
    Atomics.add(this.end.announced, this.end.side, 1);
    const extra: OfferDescription = { service, provider, capacity, idempotent: definition?.idempotent, bridged };
    this.pipe.send({ kind: Kind.OFFER, offer: id, extra });
  }

  greet(): void {
    if (this.end.side === 0) this.pipe.send({ kind: Kind.HELLO });
  }

  retract(id: number): void {
    this.pipe.send({ kind: Kind.RETRACT, offer: id });
  }

  note(note: object, transfer?: Transferable[]): void {
    this.pipe.send({ kind: Kind.NOTE, extra: note }, transfer);
  }

  /** Takes the answers that have already arrived, and ends every other call on the link. */
  close(): void {
    if (!this.open) return;
    this.open = false;
    this.pipe.close();
    this.owner.closed(this);
    for (const offer of this.offers.values()) this.owner.bus.routes.remove(offer);
    this.outbound.close();
    this.inbound.close();
    this.owner.bus.wakeWaiting();
  }

  private receive(frame: Required<Frame>): void {
    const { inbound, outbound, owner } = this;
    switch (frame.kind) {
      case Kind.REQUEST:
        // A dead thread's last requests are not begun: nobody could learn how they ended.
        return inbound.receive(frame, this.open ? owner.localOffer(frame.offer) : undefined);
      case Kind.REPLY:
        return outbound.replied(frame.slot, frame.message);
      case Kind.FAIL:
        return outbound.failed(frame.slot, fromPortable(frame.extra as Portable, owner.classes) as Failure);
      case Kind.RETURN:
        return outbound.returned(frame.slot);
      case Kind.DROP:
        return outbound.dropped(frame.slot);
      case Kind.LATE:
        return outbound.repliedLate(frame.id, frame.message);
      case Kind.CANCEL:
      case Kind.EXPIRE:
        return inbound.withdraw(frame.slot, frame.kind === Kind.CANCEL);
      case Kind.PAGE:
        return void inbound.claims.addPage(frame.extra as SharedArrayBuffer);
      case Kind.OFFER:
      case Kind.HELLO:
        return this.hear(frame.offer, frame.extra as OfferDescription | undefined);
      case Kind.RETRACT:
        owner.bus.routes.remove(this.offers.get(frame.offer) as RemoteOffer);
        return void this.offers.delete(frame.offer);
      case Kind.NOTE:
        return this.onNote?.(frame.extra as never);
    }
  }

  private hear(id: number, description: OfferDescription | undefined): void {
    const { bus } = this.owner;
    this.heard++;
    if (description !== undefined) {
      const { service, idempotent } = description;
      const offer = new RemoteOffer(this.outbound, id, description);
      this.offers.set(id, offer);
      if (idempotent !== undefined) bus.routes.define(definitionNamed(service, idempotent));
      bus.addOffer(offer);
    }
    if (!this.isBehind) bus.wakeWaiting();
  }
}
