import type { TvfClass, TvfFilter } from '@prosa/tvf';
import { isService, type ServiceDefinition } from '../bus/service';
import type { Class } from '../class';
import { type ModuleMetadata, type ProcEntry, recorded } from './decorators';
import { labelOf, type Provider, type Recipe, type Token } from './provider';
import { WiringError } from './wiring-error';

/** A module and everything that it imports, as one. */
export interface Modules {
  /** A module's own provider replaces an imported one of the same token. */
  readonly recipes: Map<Token, Recipe>;
  readonly procs: ProcEntry[];
  readonly contracts: ServiceDefinition[];
  readonly filters: TvfFilter[];
  /** The last one is the application's own. */
  readonly tvfClasses: TvfClass[];
}

const LISTS = ['imports', 'providers', 'procs', 'contracts'] as const;

export function flattenModules(root: Class | ModuleMetadata): Modules {
  const modules: Modules = { recipes: new Map(), procs: [], contracts: [], filters: [], tvfClasses: [] };
  const seen = new Set<unknown>();
  const visit = (module: Class | ModuleMetadata): void => {
    if (seen.has(module)) return;
    seen.add(module);
    const name = typeof module === 'function' ? labelOf(module) : 'The module';
    const metadata = typeof module === 'object' ? module : recorded('module', module);
    if (metadata === undefined) throw new WiringError(`${name} is not a module. Decorate it with @Module({ ... }).`);
    checkShape(name, metadata);
    metadata.imports?.forEach(visit);
    metadata.providers?.forEach((provider, index) => {
      modules.recipes.set(...readProvider(provider, `${name}: providers[${index}]`));
    });
    modules.procs.push(...(metadata.procs ?? []));
    modules.contracts.push(...(metadata.contracts ?? []));
    if (metadata.tvfFilter !== undefined) modules.filters.push(metadata.tvfFilter);
    if (metadata.tvf !== undefined) modules.tvfClasses.push(metadata.tvf);
  };
  visit(root);
  return modules;
}

function checkShape(name: string, metadata: ModuleMetadata): void {
  const keys = [...LISTS, 'tvf', 'tvfFilter'];
  const unknown = Object.keys(metadata).find((key) => !keys.includes(key));
  if (unknown !== undefined) throw new WiringError(`${name}: unknown key "${unknown}". Use ${keys.join(', ')}.`);
  for (const list of LISTS) {
    const entries: readonly unknown[] = metadata[list] ?? [];
    const index = entries.findIndex((entry) => entry === undefined || entry === null);
    if (index >= 0) throw new WiringError(`${name}: ${list}[${index}] is undefined. Look for a circular import.`);
  }
  if (metadata.tvfFilter !== undefined && typeof metadata.tvfFilter.filter !== 'function') {
    throw new WiringError(
      `${name}: tvfFilter takes an object with a filter(message) method, such as maskFilter gives.`,
    );
  }
  if (metadata.contracts?.some((contract) => typeof contract !== 'object' || !isService(contract))) {
    throw new WiringError(`${name}: contracts takes the results of defineService.`);
  }
}

function readProvider(provider: Provider, place: string): [Token, Recipe] {
  if (typeof provider === 'function') return [provider, { useClass: provider }];
  const { provide, useClass, useFactory } = provider as { provide?: Token; useClass?: unknown; useFactory?: unknown };
  if (provide === undefined) throw new WiringError(`${place} needs "provide": a class, a string or a symbol.`);
  if (!('useValue' in provider) && typeof (useClass ?? useFactory) !== 'function') {
    throw new WiringError(`${place} (${labelOf(provide)}) needs useValue, useClass or useFactory.`);
  }
  if (recorded('service', useClass) !== undefined && recorded('service', provide) === undefined) {
    throw new WiringError(
      `${place}: ${labelOf(useClass as Class)} answers a service, and would not under another token. List the class itself.`,
    );
  }
  return [provide, provider];
}
