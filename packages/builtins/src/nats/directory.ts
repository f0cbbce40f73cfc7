import type { BridgedService } from '@prosa/core';
import type { Subscription } from 'rxjs';
import type { Member } from './channel';

const MOST_INSTANCES = 10_000;
const MOST_SERVICES = 10_000;

interface Entry {
  services: readonly BridgedService[];
  /** Milliseconds until it is forgotten. */
  left: number;
}

interface Offered {
  /** Each instance that offers it, and whether that one calls it idempotent. */
  readonly by: Map<string, boolean | undefined>;
  current: { idempotent: boolean | undefined; subscription: Subscription } | undefined;
}

/** What the other instances offer. It keeps an offer on the bus for each service that one of them has. */
export class Directory {
  private readonly instances = new Map<string, Entry>();
  private readonly services = new Map<string, Offered>();

  constructor(
    private readonly member: Pick<Member, 'drop'>,
    private readonly offer: (service: BridgedService) => Subscription,
  ) {}

  /** Other instances that offer anything. */
  get size(): number {
    return this.instances.size;
  }

  providersOf(service: string): number {
    return this.services.get(service)?.by.size ?? 0;
  }

  hear(instance: string, services: readonly BridgedService[], validFor: number): void {
    const before = this.instances.get(instance)?.services;
    const added = services.filter(({ name }) => !this.services.has(name)).length;
    if (this.services.size + added > MOST_SERVICES || (!before && services.length > 0 && this.size >= MOST_INSTANCES)) {
      this.member.drop('limit', `an announcement, past ${MOST_INSTANCES} instances or ${MOST_SERVICES} services`);
      return;
    }
    if (services.length === 0) this.instances.delete(instance);
    else this.instances.set(instance, { services, left: validFor });
    for (const { name } of before ?? []) this.services.get(name)?.by.delete(instance);
    for (const { name, idempotent } of services) {
      const offered = this.services.get(name) ?? { by: new Map(), current: undefined };
      this.services.set(name, offered);
      offered.by.set(instance, idempotent);
    }
    for (const { name } of [...(before ?? []), ...services]) this.update(name);
  }

  /** The server has no subscriber for it. It is gone until it is announced again. */
  forget(service: string): void {
    this.services.get(service)?.by.clear();
    this.update(service);
  }

  /** Time is counted in calls, so that a pause of this process does not make every other instance look dead. */
  age(ms: number): void {
    for (const [instance, entry] of this.instances) if ((entry.left -= ms) < 0) this.hear(instance, [], 0);
  }

  clear(): void {
    this.instances.clear();
    for (const service of this.services.keys()) this.forget(service);
  }

  private update(name: string): void {
    const offered = this.services.get(name);
    if (offered === undefined) return;
    const said = new Set(offered.by.values());
    const idempotent = [false, true].find((value) => said.has(value));
    if (said.size > 0 && offered.current !== undefined && offered.current.idempotent === idempotent) return;
    offered.current?.subscription.unsubscribe();
    if (said.size === 0) this.services.delete(name);
    else offered.current = { idempotent, subscription: this.offer({ name, idempotent }) };
  }
}
