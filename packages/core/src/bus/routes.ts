import { CurrentValue } from '../events/current-value';
import type { Call } from './call';
import type { ServiceTable } from './messages';
import type { ServiceDefinition } from './service';

export interface Bridged {
  readonly idempotent: boolean | undefined;
}

/** One processor's offer of one service. */
export interface Offer {
  readonly service: string;
  readonly provider: string;
  /** For an offer that leads to other instances: what they say of the service. */
  readonly bridged: Bridged | undefined;
  /** Takes the call, or returns false if there is no room. */
  accept(call: Call): boolean;
}

/** Offers that take turns. */
class Turns {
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

/** The offers of one service. Those of the instance's own processors come first. */
export class Route {
  readonly own = new Turns();
  readonly bridged = new Turns();

  turnsOf(offer: Offer): Turns {
    return offer.bridged === undefined ? this.own : this.bridged;
  }

  providers(ownOnly = false): string[] {
    return [...this.own.offers, ...(ownOnly ? [] : this.bridged.offers)].map((offer) => offer.provider);
  }
}

/** The service table. */
export class Routes {
  private readonly routes = new Map<string, Route>();

  /** Whether other instances call a service idempotent. Like a definition, it outlives their offer. */
  private readonly idempotentElsewhere = new Map<string, boolean>();

  onChange: ((offer: Offer, added: boolean) => void) | undefined = undefined;

  readonly table = new CurrentValue<ServiceTable>(
    () => new Map([...this.routes].map(([name, route]) => [name, route.providers()])),
  );

  /** @param definitions - Every typed service seen so far. One outlives its provider, to be known across a restart. */
  constructor(readonly definitions: Map<string, ServiceDefinition>) {}

  get(service: string): Route | undefined {
    return this.routes.get(service);
  }

  offers(): Offer[] {
    return [...this.routes.values()].flatMap(({ own, bridged }) => [...own.offers, ...bridged.offers]);
  }

  add(offer: Offer): void {
    const route = this.routes.get(offer.service) ?? new Route();
    const turns = route.turnsOf(offer);
    turns.offers = [...turns.offers, offer];
    const said = offer.bridged?.idempotent;
    if (said !== undefined && this.idempotentElsewhere.get(offer.service) !== false)
      this.idempotentElsewhere.set(offer.service, said);
    this.routes.set(offer.service, route);
    this.onChange?.(offer, true);
    this.table.changed();
  }

  remove(offer: Offer): void {
    const route = this.routes.get(offer.service);
    const turns = route?.turnsOf(offer);
    if (!turns?.offers.includes(offer)) return;
    turns.offers = turns.offers.filter((other) => other !== offer);
    if (route?.providers().length === 0) this.routes.delete(offer.service);
    this.onChange?.(offer, false);
    this.table.changed();
  }

  /** False if any definition or other instance says so, and undefined if none says anything. */
  isIdempotent(service: string): boolean | undefined {
    const here = this.definitions.get(service)?.idempotent;
    return here === false ? false : (this.idempotentElsewhere.get(service) ?? here);
  }

  /** Where two definitions of one name disagree, the one that forbids repeats is kept. */
  define(definition: ServiceDefinition): void {
    if (this.definitions.get(definition.name)?.idempotent === false) return;
    this.definitions.set(definition.name, definition);
  }
}
