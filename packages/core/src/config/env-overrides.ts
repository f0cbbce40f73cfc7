import { bareNode, entryOf, mergeNodes, nestNode, type ConfigNode, type Origin } from './config-node';
import { variableCase } from './key-spelling';
import { matchKeys } from './match-keys';
import { editDistance, nearest } from './nearest';
import { readYaml } from './read-yaml';
import type { Report } from './report';
import { keysOf } from './settings-fields';
import { itemShape, type Key, type Shape } from './shape';
import { SourceText } from './source-text';
import type { Environment } from './variables';

export const ENV_PREFIX = 'PROSA';

/** A key that a variable can set. */
interface Target {
  readonly variable: string;
  readonly path: readonly string[];
  readonly shape: Shape;
  readonly node: ConfigNode | undefined;
}

const NEAR_MISS_EDITS = 2;

/** Lays the `PROSA_*` variables over a tree. Their names are matched against its keys, since `_` alone cannot split them. */
export function applyEnvironment(root: ConfigNode, shape: Shape, env: Environment, report: Report): ConfigNode {
  let merged = root;
  // In name order, a variable for a whole section comes before those for its keys.
  for (const name of Object.keys(env).sort()) {
    const text = env[name];
    if (!name.startsWith(`${ENV_PREFIX}_`) || text === undefined) continue;
    const origin = { source: name };
    const targets = targetsTowards(name, { variable: ENV_PREFIX, path: [], shape, node: root });
    const [target, ...others] = targets.filter(({ variable }) => variable === name);
    if (target === undefined) {
      warnOfNearMiss(name, targets, report);
    } else if (others.length > 0) {
      const keys = [target, ...others].map(({ path }) => path.join('.')).join(' or ');
      report.add(origin, '', `could mean ${keys}. Set the key in a file, or rename the section.`);
    } else {
      const node = report.attempt(() => readValue(text, target, origin)) ?? { kind: 'invalid', origin };
      const matched = matchKeys(finalize(node), target.shape, target.path.join('.'), report);
      merged = mergeNodes(merged, nestNode(target.path, matched));
    }
  }
  return merged;
}

/** The keys under every parent whose variable is, give or take a slip, how the name starts. */
function targetsTowards(name: string, parent: Target): Target[] {
  return childrenOf(parent).flatMap(({ key, shape }) => {
    const variable = `${parent.variable}_${variableCase(key)}`;
    const target = { variable, path: [...parent.path, key], shape, node: entryOf(parent.node, key)?.node };
    const leadsOn =
      variable.length < name.length && editDistance(variable, name.slice(0, variable.length)) <= NEAR_MISS_EDITS;
    return leadsOn ? [target, ...targetsTowards(name, target)] : [target];
  });
}

// A variable's name cannot spell a new key of a free-form map, so only those already written are known.
function childrenOf({ shape, node }: Target): readonly Key[] {
  const written = node?.kind === 'map' ? node.entries : [];
  return keysOf(shape, node) ?? written.map(({ key }) => ({ key, shape: itemShape(shape) }));
}

function warnOfNearMiss(name: string, targets: readonly Target[], report: Report): void {
  const close = targets
    .map(({ variable }) => variable)
    // The shortest names, such as PROSA_NAME, are two edits from unrelated ones, such as PROSA_HOME.
    .filter((variable) => editDistance(name.toUpperCase(), variable) <= (name.length > 12 ? NEAR_MISS_EDITS : 1));
  const match = nearest(name, close);
  if (match !== undefined) report.warn({ source: name }, '', `matches no key and is ignored. Did you mean ${match}?`);
}

function readValue(text: string, { shape, node }: Target, origin: Origin): ConfigNode {
  const kind = shape.kind === 'any' ? node?.kind : shape.kind;
  const structured = kind === 'list' || kind === 'map' || kind === 'class' || kind === 'group' || kind === 'duration';
  if (structured && /^\s*[[{]/.test(text)) return readYaml(new SourceText(text, origin));
  if (kind !== 'list') return bareNode(text, origin);
  const items = text.trim() === '' ? [] : text.split(',').map((item) => bareNode(item.trim(), origin));
  return { kind: 'list', origin, items };
}

/** The shell has had its turn at a variable's value, so a `${` in it is just text. */
function finalize(node: ConfigNode): ConfigNode {
  if (node.kind === 'scalar') return { ...node, final: true };
  if (node.kind === 'list') return { ...node, items: node.items.map(finalize) };
  if (node.kind !== 'map') return node;
  return { ...node, entries: node.entries.map((entry) => ({ ...entry, node: finalize(entry.node) })) };
}
