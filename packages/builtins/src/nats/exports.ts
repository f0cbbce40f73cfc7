import type { Subscription } from '@nats-io/transport-node';
import type { BridgedService } from '@prosa/core';
import type { Arrival, Channel } from './channel';
import type { Incoming } from './incoming';

const QUEUE_GROUP = 'prosa';
/** Milliseconds of an announcement's period for each instance, so that each hears about 20 a second at most. */
const PERIOD_PER_INSTANCE = 50;

/** What this instance offers over one connection: its queue groups, and its announcements. */
export class Exports {
  private services: readonly BridgedService[] = [];
  private readonly groups = new Map<string, Subscription | undefined>();
  /** A cancellation may come after the group is left, so these subscriptions stay. */
  private readonly watched = new Set<string>();
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly channel: Channel,
    private readonly incoming: Incoming,
    private readonly heartbeat: number,
    private readonly otherInstances: () => number,
  ) {}

  /** Resolves once the server sends nothing more for the services that are gone. */
  async set(services: readonly BridgedService[]): Promise<void> {
    if (JSON.stringify(services) === JSON.stringify(this.services)) return;
    this.services = services;
    const names = new Set(services.map(({ name }) => name));
    for (const name of names) if (!this.groups.has(name)) this.join(name);
    this.announce();
    const left = [...this.groups].filter(([name]) => !names.has(name));
    for (const [name] of left) this.groups.delete(name);
    // What is already on its way must still be read, or its callers would wait in doubt.
    await Promise.allSettled(left.map(async ([, group]) => group?.drain()));
  }

  /** Tells every instance, now and then again and again. */
  announce(): void {
    this.stop();
    this.tell(this.channel.member.subjects.all);
    if (this.services.length > 0 && this.channel.isOpen) this.timer = setTimeout(() => this.announce(), this.period());
  }

  /** Takes a question or, for a service, a cancellation. */
  take({ packet, from, clock }: Arrival): boolean {
    if (from === undefined || (packet?.type !== 'question' && packet?.type !== 'cancel')) return false;
    this.incoming.hear(from, clock);
    if (packet.type === 'cancel') this.incoming.cancel(from, packet.ids);
    else this.tell(this.channel.member.subjects.to(from));
    return true;
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private period(): number {
    return Math.max(this.heartbeat, PERIOD_PER_INSTANCE * (this.otherInstances() + 1));
  }

  private tell(subject: string): void {
    this.channel.send(subject, { type: 'announcement', validFor: 3 * this.period(), services: this.services }, '-');
  }

  private join(service: string): void {
    const { channel } = this;
    const { subjects } = channel.member;
    if (!this.watched.has(service)) channel.listen(subjects.group(service), (arrival) => this.take(arrival));
    this.watched.add(service);
    const take = ({ packet, from, clock }: Arrival): boolean => {
      if (packet?.type !== 'requests' || from === undefined) return false;
      this.incoming.receive(service, from, clock, packet.requests);
      return true;
    };
    this.groups.set(service, channel.listen(subjects.call(service), take, QUEUE_GROUP));
  }
}
