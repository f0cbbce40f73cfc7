import { CurrentValue } from '../events/current-value';
import type { Call } from './call';
import type { ServiceTable } from './messages';
import type { ServiceDefinition } from './service';

/** One processor's offer of one service. */
export interface Offer {
  readonly service: string;
  readonly provider: string;
  /** Takes the call, or returns false if there is no room. */
  accept(call: Call): boolean;
}

/** The offers of one service, which take turns. */
export class Route {
  offers: readonly Offer[] = [];
  private turn = 0;

  /** Hands the call to the next offer that has room, if there is one. */
  deliver(call: Call): boolean {
    const { offers } = this;
    for (let left = offers.length; left > 0; left--) {
      if (this.turn >= offers.length) this.turn = 0;
      if (offers[this.turn++]?.accept(call)) return true;
    }
    return false;
  }
}

/** The service table. */
export class Routes {
  private readonly routes = new Map<string, Route>();

  onChange: ((offer: Offer, added: boolean) => void) | undefined = undefined;

  readonly table = new CurrentValue<ServiceTable>(
    () => new Map([...this.routes].map(([name, route]) => [name, route.offers.map((offer) => offer.provider)])),
  );

  /** @param definitions - Every typed service seen so far. One outlives its provider, to be known across a restart. */
  constructor(readonly definitions: Map<string, ServiceDefinition>) {}

  get(service: string): Route | undefined {
    return this.routes.get(service);
  }

  add(offer: Offer): void {
    const route = this.routes.get(offer.service) ?? new Route();
    route.offers = [...route.offers, offer];
    this.routes.set(offer.service, route);
    this.onChange?.(offer, true);
    this.table.changed();
  }

  remove(offer: Offer): void {
    const route = this.routes.get(offer.service);
    if (!route?.offers.includes(offer)) return;
    route.offers = route.offers.filter((other) => other !== offer);
    if (route.offers.length === 0) this.routes.delete(offer.service);
    this.onChange?.(offer, false);
    this.table.changed();
  }

  /** Where two definitions of one name disagree, the one that forbids repeats is kept. */
  define(definition: ServiceDefinition): void {
    if (this.definitions.get(definition.name)?.idempotent === false) return;
    this.definitions.set(definition.name, definition);
  }
}
