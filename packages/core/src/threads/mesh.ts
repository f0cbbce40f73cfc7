import type { Bus } from '../bus/bus';
import type { LocalOffer } from '../bus/inbox';
import type { DeadlineWheel } from '../events/deadline-wheel';
import { Link, type LinkEnd, type LinkOwner } from './link';
import type { MessageClasses } from './message-classes';
import { RemoteOffer } from './outbound';

/** The links of one thread, one to each other thread. It tells them all what this thread offers. */
export class Mesh implements LinkOwner {
  readonly deadlines: DeadlineWheel;
  private readonly links = new Map<number, Link>();
  private readonly offers = new Map<number, LocalOffer>();
  private readonly ids = new Map<LocalOffer, number>();
  private lastId = 0;

  constructor(
    readonly bus: Bus,
    readonly classes: MessageClasses,
    readonly beat: () => void,
  ) {
    this.deadlines = bus.deadlines;
    bus.expectsOffers = (): boolean => [...this.links.values()].some((link) => link.isBehind);
    bus.routes.onChange = (offer, added): void => {
      if (offer instanceof RemoteOffer) return;
      if (added) this.announce(offer as LocalOffer);
      else this.retract(offer as LocalOffer);
    };
    // The first worker may come long after the start.
    for (const offer of bus.routes.offers()) this.announce(offer as LocalOffer);
  }

  connect(end: LinkEnd, onNote?: (note: never) => void): Link {
    this.disconnect(end.row);
    const link = new Link(end, this, onNote);
    this.links.set(end.row, link);
    for (const [id, offer] of this.offers) link.announce(id, offer);
    link.greet();
    return link;
  }

  disconnect(row: number): void {
    this.links.get(row)?.close();
  }

  closed(link: Link): void {
    for (const [row, each] of this.links) if (each === link) this.links.delete(row);
  }

  localOffer(id: number): LocalOffer | undefined {
    return this.offers.get(id);
  }

  private announce(offer: LocalOffer): void {
    const id = ++this.lastId;
    this.offers.set(id, offer);
    this.ids.set(offer, id);
    for (const link of this.links.values()) link.announce(id, offer);
  }

  private retract(offer: LocalOffer): void {
    const id = this.ids.get(offer) as number;
    this.offers.delete(id);
    this.ids.delete(offer);
    for (const link of this.links.values()) link.retract(id);
  }
}
