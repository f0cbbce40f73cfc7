import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Class } from '../class';
import type { Catalog } from '../config/catalog';
import type { ConfigNode } from '../config/config-node';
import { findInstances } from '../config/find-instances';
import { type AppConfig, type ConfigSources, loadConfig } from '../config/load-config';
import { readPath } from '../config/read-files';
import { Report } from '../config/report';
import { buildCatalog } from '../di/build-catalog';
import { Module, recorded } from '../di/decorators';
import { flattenModules, type Modules } from '../di/modules';
import { chooseOutputs, type Outputs } from '../telemetry/outputs';

export const DEFAULT_CONFIG = 'prosa.yml';
/** A project's list of instances. */
export const MANIFEST = 'ProSA.toml';

/** A module of an application, and the file that a worker loads it from. */
export interface RootModule {
  readonly type: Class;
  readonly file: string | undefined;
}

/** Stands for a file that exports no module, and is loaded for the classes that it declares. */
@Module({})
export class DeclarationsOnly {}

/** The last one is the application's own. */
export type Roots = readonly RootModule[];

/** What an application is made of, before anything is created. */
export interface Plan {
  readonly name: string;
  readonly roots: Roots;
  readonly modules: Modules;
  readonly catalog: Catalog;
  readonly config: AppConfig;
  readonly outputs: Outputs;
  /** What a reload reads again. A worker has none. */
  readonly sources?: ConfigSources;
}

export function rootModule(type: Class, file: string | undefined = recorded('file', type)): RootModule {
  return { type, file: file === undefined ? undefined : resolve(file) };
}

export function readModules(roots: Roots): { modules: Modules; catalog: Catalog } {
  const modules = flattenModules({ imports: roots.map(({ type }) => type) });
  return { modules, catalog: buildCatalog(modules) };
}

export function makePlan(roots: Roots, sources: ConfigSources): Plan {
  const outputsOf = ({ app, instances }: AppConfig): Outputs => {
    const watched = instances.some(({ kind }) => recorded('proc', kind.type)?.watches);
    return chooseOutputs(app.observability, sources.envOverrides ? sources.env : {}, watched);
  };
  return { ...planFrom(roots, (catalog) => loadConfig(catalog, sources), outputsOf), sources };
}

export function planFrom(
  roots: Roots,
  configure: (catalog: Catalog) => AppConfig,
  outputsOf: (config: AppConfig) => Outputs,
): Plan {
  const { modules, catalog } = readModules(roots);
  const config = configure(catalog);
  return { name: config.app.name ?? 'prosa', roots, modules, catalog, config, outputs: outputsOf(config) };
}

/** The catalog with the instances of the manifest as declared ones, and the manifest's tree. */
export function withManifest(catalog: Catalog): { catalog: Catalog; manifest: ConfigNode | undefined } {
  const report = new Report();
  const layers = existsSync(MANIFEST) ? readPath(MANIFEST, report) : [];
  const declared = findInstances(catalog, { layers, env: process.env, envOverrides: false }, report);
  report.throwIfAny();
  return { catalog: { ...catalog, declared }, manifest: layers[0] };
}

/** The configuration of a real process: the manifest, the one given or the default file, then the environment, then flags. */
export function processSources(config: string | object | undefined, flags: ConfigSources['flags']): ConfigSources {
  const input = config ?? (existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined);
  // An object is the whole configuration. And where letter case does not count, `-c prosa.toml` is the manifest itself.
  const isOnly = typeof input === 'object' || input?.toLowerCase() === MANIFEST.toLowerCase();
  const manifest = !isOnly && existsSync(MANIFEST) ? [MANIFEST] : [];
  return {
    inputs: [...manifest, ...(input === undefined ? [] : [input])],
    env: process.env,
    envOverrides: true,
    flags,
  };
}
