import { maskFilter, type TvfFilter, TypedTvf } from '@prosa/tvf';
import { Bus, type BusOptions } from '../bus/bus';
import type { ServiceDefinition } from '../bus/service';
import { secretsOf } from '../config/hide-secrets';
import type { AppConfig, InstanceConfig } from '../config/load-config';
import { isKindOf } from '../di/build-catalog';
import { recorded } from '../di/decorators';
import type { Recipe, Token } from '../di/provider';
import { Scope } from '../di/scope';
import { type AdaptorOverride, Wiring } from '../di/wiring';
import { WiringError } from '../di/wiring-error';
import type { RunHost } from '../proc/local-run';
import { Logger } from '../telemetry/logs/logger';
import { gauge } from '../telemetry/metrics/metric';
import { Redactor } from '../telemetry/secrets/redactor';
import { Telemetry, type TelemetrySink } from '../telemetry/telemetry';
import { Control, NO_CONTROL } from './control';
import { Hub } from './hub';
import { Main, type ProcStatus } from './main';
import type { Plan } from './plan';

/** The parts of an application that a test can replace or watch. */
export interface Substitutes extends Pick<BusOptions, 'soleProviders' | 'onDelivery'> {
  readonly providers?: ReadonlyMap<Token, Recipe>;
  readonly adaptor?: AdaptorOverride;
  /** Ignores `threads`. */
  readonly mainLoopOnly?: boolean;
}

/** How a thread is tied to the rest of its application. */
export interface ThreadPlace {
  readonly sink: TelemetrySink;
  readonly readProcs: () => readonly ProcStatus[];
  /** Undefined in a worker. */
  readonly control?: Control;
}

/** Checks the wiring of a plan and sets up what its runs share. It creates none of the user's injectables. */
export function createRunHost(
  plan: Plan,
  { sink, readProcs, control }: ThreadPlace,
  substitutes: Substitutes = {},
): RunHost & { readonly hub: Hub } {
  const { app, instances } = plan.config;
  const definitions = new Map<string, ServiceDefinition>();
  const redactor = new Redactor([], [maskFilter(app.observability.mask ?? {}), ...plan.modules.filters], definitions);
  const telemetry = new Telemetry(plan.outputs, redactor, sink);
  learnSecrets({ telemetry }, plan.config);
  const bus = new Bus({
    definitions,
    redactor,
    tvfClass: plan.modules.tvfClasses.at(-1) ?? TypedTvf,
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
    [Control, { useValue: control ?? NO_CONTROL }],
    [Logger, { useValue: telemetry.logger() }],
    ...plan.modules.recipes,
    ...(substitutes.providers ?? []),
  ]);
  const wiring = new Wiring(recipes, plan.catalog, substitutes.adaptor);
  wiring.check(instances);

  const { startTimeout, shutdownTimeout } = app;
  return { bus, hub, telemetry, wiring, singletons: new Scope(wiring.singletons), startTimeout, shutdownTimeout };
}

/** From now on, a thread hides the secrets of these instances too. */
export function learnSecrets({ telemetry }: Pick<RunHost, 'telemetry'>, config: AppConfig): void {
  telemetry.redactor.learn(secretsOf(config), config.instances.flatMap(adaptorFilters));
}

/** The filters of an instance's adaptor, and of the adaptors that it extends. */
function adaptorFilters(instance: InstanceConfig): TvfFilter[] {
  const { adaptor } = instance;
  const filters: TvfFilter[] = [];
  for (let type: unknown = adaptor?.type; typeof type === 'function'; type = Object.getPrototypeOf(type)) {
    const metadata = recorded('adaptor', type);
    if (metadata?.tvfFilter === undefined) continue;
    const { settings } = metadata;
    if (settings !== undefined && !(adaptor?.settings && isKindOf(adaptor.settings, settings))) {
      throw new WiringError(
        `${String(adaptor?.name)} extends ${type.name}, whose masks come from its settings. ` +
          `Give its @Adaptor the settings ${settings.name}, or a class that extends them.`,
      );
    }
    const filter = metadata.tvfFilter(instance.createAdaptorSettings() ?? {}) as Partial<TvfFilter> | undefined;
    if (typeof filter?.filter !== 'function') {
      throw new WiringError(`${type.name}: tvfFilter must give an object with a filter(message) method.`);
    }
    filters.push(filter as TvfFilter);
  }
  return filters;
}

/** Turns on the telemetry of a thread, and lets it watch the bus. */
export function observe({ bus, telemetry }: RunHost, plan: Plan, thread: string): void {
  const { definitions } = bus.routes;
  bus.observer = telemetry.open(thread, plan.config.app.observability.payloads ? definitions : undefined);
  for (const service of definitions.keys()) bus.observer?.offered(service);
  telemetry.metrics?.add(() => [
    gauge('prosa_requests_in_flight', 'Requests that have not ended', [{ labels: {}, value: bus.inFlight }]),
  ]);
}
