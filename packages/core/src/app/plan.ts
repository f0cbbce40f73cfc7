import { existsSync } from 'node:fs';
import type { Class } from '../class';
import type { Catalog } from '../config/catalog';
import { type AppConfig, type ConfigSources, loadConfig } from '../config/load-config';
import { buildCatalog } from '../di/build-catalog';
import { type ModuleMetadata, recorded } from '../di/decorators';
import { flattenModules, type Modules } from '../di/modules';
import { chooseOutputs, type Outputs } from '../telemetry/outputs';

export const DEFAULT_CONFIG = 'prosa.yml';

/** What an application is made of, before anything is created. */
export interface Plan {
  readonly name: string;
  readonly modules: Modules;
  readonly catalog: Catalog;
  readonly config: AppConfig;
  readonly outputs: Outputs;
  /** The file of the root module. */
  readonly file: string | undefined;
}

export function makePlan(module: Class | ModuleMetadata, sources: ConfigSources): Plan {
  const modules = flattenModules(module);
  const catalog = buildCatalog(modules);
  const config = loadConfig(catalog, sources);
  const outputs = chooseOutputs(config.app.observability, sources.envOverrides ? sources.env : {});
  return { name: config.app.name ?? 'prosa', modules, catalog, config, outputs, file: recorded('file', module) };
}

/** The configuration of a real process: the one given or the default file, then the environment, then flags. */
export function processSources(config: string | object | undefined, flags: ConfigSources['flags']): ConfigSources {
  const input = config ?? (existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined);
  return { inputs: input === undefined ? [] : [input], env: process.env, envOverrides: true, flags };
}
