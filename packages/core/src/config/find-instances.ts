import { AppSettings } from './app-settings';
import type { AdaptorKind, Catalog, DeclaredInstance, ProcKind } from './catalog';
import { textNode, type ConfigNode, type MapEntry, type ScalarNode } from './config-node';
import { ENV_PREFIX } from './env-overrides';
import { snakeCase, variableCase } from './key-spelling';
import { nearest, suggest } from './nearest';
import { childKey, type Report } from './report';
import { fieldsOf } from './settings-fields';
import { ANY } from './shape';
import { lookalikeIn } from './source-text';
import { expandTree, type Environment } from './variables';

/** What decides which instances there are, before their other keys can be known. */
export interface InstanceSources {
  readonly layers: readonly ConfigNode[];
  readonly env: Environment;
  readonly envOverrides: boolean;
}

/** The declared instances, then those that sections create, each with its final adaptor. */
export function findInstances(catalog: Catalog, sources: InstanceSources, report: Report): DeclaredInstance[] {
  const appKeys = fieldsOf(AppSettings).map(({ key }) => key);
  const sections = new Map<string, { name: string; declared?: DeclaredInstance; entries: MapEntry[] }>();
  for (const declared of catalog.declared) {
    const id = snakeCase(declared.name);
    const other = appKeys.includes(id) ? `the top-level key ${id}` : sections.get(id)?.name;
    if (other === undefined) sections.set(id, { name: declared.name, declared, entries: [] });
    else report.add(undefined, declared.name, `this instance would share its section with ${other}. Rename it.`);
  }
  for (const entry of sources.layers.flatMap((layer) => (layer.kind === 'map' ? layer.entries : []))) {
    const id = snakeCase(entry.key);
    // Such keys hold YAML anchors, or point an editor at a schema.
    if (appKeys.includes(id) || entry.key.startsWith('.') || entry.key === '$schema') continue;
    const section = sections.get(id) ?? { name: entry.key, entries: [] };
    section.entries.push(entry);
    sections.set(id, section);
  }

  const named = [...sections.values()].filter(({ declared, entries }) => declared ?? lastValue(entries, 'proc'));
  const knownNames = [...appKeys, ...named.map(({ name }) => name)];
  return [...sections.values()].flatMap(({ name, declared, entries }) => {
    const written = lastValue(entries, 'proc');
    if (!declared && !written) {
      for (const entry of entries) report.add(entry.origin, entry.key, unknownSection(entry, knownNames));
      return [];
    }
    const proc = readName(written, childKey(name, 'proc'), sources.env, report);
    const kind = chooseKind(catalog, name, declared, proc, report);
    if (kind === undefined) return [];

    const fallback = declared ? declared.adaptor : kind.defaultAdaptor;
    const choice = adaptorVariable(name, sources) ?? lastValue(entries, 'adaptor');
    const adaptor = readName(choice, childKey(name, 'adaptor'), sources.env, report);
    return [
      { name, kind, adaptor: adaptor ? chooseAdaptor(catalog, name, kind, fallback, adaptor, report) : fallback },
    ];
  });
}

function lastValue(sections: readonly MapEntry[], key: string): ConfigNode | undefined {
  const last = sections
    .map(({ node }) => (node.kind === 'map' ? node.entries.find((entry) => snakeCase(entry.key) === key) : undefined))
    .findLast((entry) => entry !== undefined)?.node;
  return last?.kind === 'empty' ? undefined : last;
}

function adaptorVariable(instance: string, { env, envOverrides }: InstanceSources): ConfigNode | undefined {
  const source = `${ENV_PREFIX}_${variableCase(instance)}_ADAPTOR`;
  const text = envOverrides ? env[source] : undefined;
  return text === undefined ? undefined : { ...textNode(text, { source }), final: true };
}

function readName(node: ConfigNode | undefined, key: string, env: Environment, report: Report): ScalarNode | undefined {
  const expanded = node && expandTree(node, ANY, key, env, report);
  if (expanded === undefined || expanded.kind === 'scalar') return expanded;
  if (expanded.kind !== 'invalid') report.add(expanded.origin, key, 'must be a name, written as text.');
  return undefined;
}

function unknownSection({ key, node }: MapEntry, knownNames: readonly string[]): string {
  const what = node.kind === 'map' || node.kind === 'empty' ? 'section' : 'key';
  const lookalike = lookalikeIn(key);
  if (lookalike !== undefined) return `unknown ${what}. It holds ${lookalike}`;
  if (what === 'key') return `unknown key. ${suggest(key, knownNames)}`;
  const match = nearest(key, knownNames);
  return match === undefined
    ? 'unknown section. Add proc: to create a processor, or remove it.'
    : `unknown section. Did you mean ${match}? To create a processor, add proc: to it.`;
}

function chooseKind(
  catalog: Catalog,
  instance: string,
  declared: DeclaredInstance | undefined,
  proc: ScalarNode | undefined,
  report: Report,
): ProcKind | undefined {
  if (proc === undefined) return declared?.kind;
  const kinds = declared ? [declared.kind] : catalog.kinds;
  const kind =
    kinds.find(({ name }) => name === proc.text) ?? kinds.find(({ name }) => snakeCase(name) === snakeCase(proc.text));
  if (kind) return kind;
  const names = kinds.map(({ name }) => name);
  const message = declared
    ? `a module declares this instance with the processor ${declared.kind.name}. Remove proc, or rename the section.`
    : `unknown processor "${proc.text}". ${names.length > 0 ? suggest(proc.text, names) : 'Add its class to a module.'}`;
  report.add(proc.origin, childKey(instance, 'proc'), message);
  return declared?.kind;
}

function chooseAdaptor(
  catalog: Catalog,
  instance: string,
  kind: ProcKind,
  fallback: AdaptorKind | undefined,
  { text, origin }: ScalarNode,
  report: Report,
): AdaptorKind | undefined {
  const adaptor = fallback?.name === text ? fallback : kind.adaptors.find(({ name }) => name === text);
  if (adaptor) return adaptor;
  const names = kind.adaptors.map(({ name }) => name);
  const owner = catalog.kinds.find(({ adaptors }) => adaptors.some(({ name }) => name === text));
  const cause = owner ? `${text} is an adaptor of ${owner.name}, not of ${kind.name}.` : `unknown adaptor "${text}".`;
  const choices = owner ? `Use one of: ${names.join(', ')}.` : suggest(text, names);
  const wayOut = names.length === 0 ? `The processor ${kind.name} has no adaptors, so remove the key.` : choices;
  report.add(origin, childKey(instance, 'adaptor'), `${cause} ${wayOut}`);
  return undefined;
}
