import { readAdaptorSettings } from './adaptor-files';
import { AppSettings } from './app-settings';
import type { Catalog, DeclaredInstance } from './catalog';
import { bareNode, entryOf, mergeNodes, nestNode, type ConfigNode, type Origin } from './config-node';
import { applyEnvironment } from './env-overrides';
import { findInstances } from './find-instances';
import { snakeCase } from './key-spelling';
import { matchKeys } from './match-keys';
import { readPath } from './read-files';
import { readObject } from './read-object';
import { refuse, type Report } from './report';
import { fieldsOf } from './settings-fields';
import { ANY, type Key, type Shape } from './shape';
import { expandTree } from './variables';

/** Where configuration comes from. Later sources win: inputs, then variables, then flags. */
export interface ConfigSources {
  /** Paths of files or folders, or plain objects, merged in order. May be empty. */
  readonly inputs: readonly (string | object)[];
  /** A file that holds the keys of one section. It comes before the inputs. */
  readonly section?: { readonly name: string; readonly path: string };
  /** Files that each hold what stands under some keys. They come after the inputs. */
  readonly parts?: readonly { readonly keys: readonly string[]; readonly path: string }[];
  /** What `${VAR}` reads. */
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Whether the `PROSA_*` variables of `env` override keys. */
  readonly envOverrides: boolean;
  readonly flags?: { readonly name?: string; readonly workerThreads?: number };
}

export interface InstanceSnapshot {
  readonly name: string;
  readonly kind: string;
  readonly adaptor: string | undefined;
  /** Where its section starts. */
  readonly origin: Origin | undefined;
  readonly settings: ConfigNode | undefined;
  readonly adaptorSettings: ConfigNode | undefined;
}

/**
 * Every source read and merged, with variables replaced. It survives `structuredClone`, unless an object given in code
 * held something that does not. It holds secrets in clear, so it is not for logs.
 */
export interface ConfigSnapshot {
  readonly app: ConfigNode;
  readonly instances: readonly InstanceSnapshot[];
  readonly warnings: readonly string[];
}

const NO_KEYS: ConfigNode = { kind: 'map', origin: { source: 'defaults' }, entries: [] };

/** The only stage that touches files and the environment. */
export function takeSnapshot(catalog: Catalog, sources: ConfigSources, report: Report): ConfigSnapshot {
  const { env, envOverrides, section, parts = [] } = sources;
  const under = (keys: readonly string[], path: string): ConfigNode[] =>
    readPath(path, report).map((node) => nestNode(keys, node));
  const nested = section ? under([section.name], section.path) : [];
  const inputs = sources.inputs.flatMap((input) =>
    typeof input === 'string' ? readPath(input, report) : (report.attempt(() => readInput(input)) ?? []),
  );
  const layers = [...nested, ...inputs, ...parts.flatMap(({ keys, path }) => under(keys, path))];
  // With a file unread, its keys would be reported as missing.
  report.throwIfAny();

  const instances = findInstances(catalog, { layers, env, envOverrides }, report);
  const keys = [...fieldsOf(AppSettings), ...instances.map(sectionKey)];
  const shape: Shape = { kind: 'group', keys };
  const known = new Set(keys.map(({ key }) => snakeCase(key)));
  let root = layers
    .map((layer) => keepEntries(layer, (key) => known.has(snakeCase(key))))
    .map((layer) => matchKeys(layer, shape, '', report))
    .reduce(mergeNodes, NO_KEYS);
  if (envOverrides) root = applyEnvironment(root, shape, env, report);
  root = expandTree(flagLayers(sources).reduce(mergeNodes, root), shape, '', env, report);

  return {
    app: keepEntries(root, (key) => !instances.some(({ name }) => name === key)),
    instances: instances.map((instance) => {
      const { name, kind, adaptor } = instance;
      const { origin, node: settings } = entryOf(root, name) ?? {};
      const adaptorSettings = readAdaptorSettings(instance, settings, env, report);
      return { name, kind: kind.name, adaptor: adaptor?.name, origin, settings, adaptorSettings };
    }),
    warnings: report.warnings,
  };
}

function readInput(input: object): ConfigNode {
  const node = readObject(input, { source: 'config object' });
  return node.kind === 'map' ? node : refuse(node.origin, 'must be a plain object, or the path of a file or folder.');
}

function sectionKey({ name, kind, adaptor }: DeclaredInstance): Key {
  const keys: Key[] = [
    { key: 'proc', shape: { kind: 'string' } },
    { key: 'adaptor', shape: { kind: 'string' } },
    { key: 'adaptor_config', shape: adaptor?.settings ? { kind: 'class', type: adaptor.settings } : ANY },
  ];
  return { key: name, shape: { kind: 'group', keys: [...keys, ...fieldsOf(kind.settings)] } };
}

function keepEntries(node: ConfigNode, keep: (key: string) => boolean): ConfigNode {
  return node.kind === 'map' ? { ...node, entries: node.entries.filter(({ key }) => keep(key)) } : node;
}

function flagLayers({ flags }: ConfigSources): ConfigNode[] {
  return Object.entries({ name: flags?.name, worker_threads: flags?.workerThreads }).flatMap(([key, value]) =>
    value === undefined ? [] : [nestNode([key], { ...bareNode(String(value), { source: `--${key}` }), final: true })],
  );
}
