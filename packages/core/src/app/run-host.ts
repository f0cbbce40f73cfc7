import { TypedTvf } from '@prosa/tvf';
import { Bus, type BusOptions } from '../bus/bus';
import { recorded } from '../di/decorators';
import type { Recipe, Token } from '../di/provider';
import { Scope } from '../di/scope';
import { type AdaptorOverride, Wiring } from '../di/wiring';
import type { RunHost } from '../proc/local-run';
import { Logger } from '../telemetry/logger';
import type { Telemetry } from '../telemetry/telemetry';
import { Hub } from './hub';
import { Main, type ProcStatus } from './main';
import type { Plan } from './plan';

/** The parts of an application that a test can replace or watch. */
export interface Substitutes extends Pick<BusOptions, 'soleProviders' | 'onDelivery'> {
  readonly providers?: ReadonlyMap<Token, Recipe>;
  readonly adaptor?: AdaptorOverride;
}

/** Checks the wiring of a plan and sets up what its runs share. It creates none of the user's objects. */
export function createRunHost(
  plan: Plan,
  telemetry: Telemetry,
  readProcs: () => readonly ProcStatus[],
  substitutes: Substitutes = {},
): RunHost & { readonly hub: Hub } {
  const { app, instances } = plan.config;
  const bus = new Bus({
    tvfClass: plan.modules.tvf ?? TypedTvf,
    requestTimeout: app.requestTimeout,
    soleProviders: substitutes.soleProviders,
    onDelivery: substitutes.onDelivery,
  });
  for (const service of [...plan.modules.contracts, ...instances.map(({ kind }) => recorded('service', kind.type))]) {
    if (typeof service === 'object') bus.routes.define(service);
  }

  const hub = new Hub(plan.name, bus, readProcs);
  const recipes = new Map<Token, Recipe>([
    [Main, { useValue: hub }],
    [Logger, { useValue: telemetry.logger() }],
    ...plan.modules.recipes,
    ...(substitutes.providers ?? []),
  ]);
  const wiring = new Wiring(recipes, plan.catalog, substitutes.adaptor);
  wiring.check(instances);

  const { startTimeout, shutdownTimeout } = app;
  return { bus, hub, telemetry, wiring, singletons: new Scope(wiring.singletons), startTimeout, shutdownTimeout };
}
