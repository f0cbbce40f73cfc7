import type { Class } from '../class';
import { AppSettings } from './app-settings';
import { bindSettings, type Place } from './bind-settings';
import type { AdaptorKind, Catalog, ProcKind } from './catalog';
import type { ConfigNode } from './config-node';
import type { ProcSettings } from './proc-settings';
import { childKey, Report } from './report';
import { takeSnapshot, type ConfigSnapshot, type ConfigSources, type InstanceSnapshot } from './snapshot';

export type { ConfigSnapshot, ConfigSources };

/** One processor to run. */
export interface InstanceConfig {
  readonly name: string;
  readonly kind: ProcKind;
  readonly adaptor: AdaptorKind | undefined;
  /** It is another instance's `workers`, and has no section. */
  readonly derived?: boolean;
  /** A fresh, valid instance each time, because settings live for one run. Reads no file. */
  createSettings(): ProcSettings;
  /** The same for the adaptor's settings, or undefined when it has none. */
  createAdaptorSettings(): object | undefined;
}

export interface AppConfig {
  readonly app: AppSettings;
  /** The declared instances, then those that sections create with `proc:`. */
  readonly instances: readonly InstanceConfig[];
  /** Likely slips that stop nothing, ready to log. */
  readonly warnings: readonly string[];
  /** What `restoreConfig` needs to build the same configuration in another thread. */
  readonly snapshot: ConfigSnapshot;
}

/** Reads, merges and validates. Throws one `ConfigError` with every mistake. */
export function loadConfig(catalog: Catalog, sources: ConfigSources): AppConfig {
  const report = new Report();
  return bindSnapshot(catalog, takeSnapshot(catalog, sources, report), report);
}

/** Builds the configuration again without reading a file or the environment. */
export function restoreConfig(catalog: Catalog, snapshot: ConfigSnapshot): AppConfig {
  return bindSnapshot(catalog, snapshot, new Report());
}

function bindSnapshot(catalog: Catalog, snapshot: ConfigSnapshot, report: Report): AppConfig {
  const app = bindSettings(AppSettings, snapshot.app, { path: '', origin: undefined, report });
  const instances = snapshot.instances.flatMap((saved) => restoreInstance(catalog, saved, report) ?? []);
  for (const instance of instances) {
    report.attempt(() => instance.createSettings());
    report.attempt(() => instance.createAdaptorSettings());
  }
  report.throwIfAny();
  const companions = instances.flatMap(workersOf);
  for (const { name } of companions) {
    if (instances.some((other) => other.name === name))
      report.add(undefined, name, "is the name of another section's workers. Rename it.");
  }
  report.throwIfAny();
  return { app, instances: [...instances, ...companions], warnings: snapshot.warnings, snapshot };
}

function workersOf(owner: InstanceConfig): InstanceConfig[] {
  const { workers } = owner.kind;
  const threads = workers?.count(owner.createSettings()) ?? 0;
  if (workers === undefined || threads === 0) return [];
  const createSettings = (): ProcSettings => Object.assign(owner.createSettings(), { threads });
  const name = `${owner.name}-workers`;
  return [
    {
      name,
      kind: workers.kind,
      adaptor: undefined,
      derived: true,
      createSettings,
      createAdaptorSettings: () => undefined,
    },
  ];
}

function restoreInstance(catalog: Catalog, saved: InstanceSnapshot, report: Report): InstanceConfig | undefined {
  const { name, origin } = saved;
  const declared = catalog.declared.find((instance) => instance.name === name);
  const kind = [declared?.kind, ...catalog.kinds].find((candidate) => candidate?.name === saved.kind);
  const adaptor = [declared?.adaptor, kind?.defaultAdaptor, ...(kind?.adaptors ?? [])].find(
    (candidate) => candidate !== undefined && candidate.name === saved.adaptor,
  );
  if (kind === undefined || adaptor?.name !== saved.adaptor) {
    const missing = kind === undefined ? `processor ${saved.kind}` : `adaptor ${saved.adaptor ?? ''}`;
    report.add(origin, name, `the ${missing} is not in the modules loaded here. Load the same root module.`);
    return undefined;
  }
  const adaptorPlace = { path: childKey(name, 'adaptor_config'), origin };
  return {
    name,
    kind,
    adaptor,
    createSettings: () => create(kind.settings, saved.settings, { path: name, origin }),
    createAdaptorSettings: () => adaptor?.settings && create(adaptor.settings, saved.adaptorSettings, adaptorPlace),
  };
}

function create<T extends object>(type: Class<T>, node: ConfigNode | undefined, place: Omit<Place, 'report'>): T {
  const report = new Report();
  const settings = bindSettings(type, node, { ...place, report });
  report.throwIfAny();
  return settings;
}
