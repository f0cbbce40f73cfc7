import type { ConfigNode, MapEntry, MapNode } from './config-node';
import { decoratedProperties } from './decorations';
import { snakeCase } from './key-spelling';
import { suggest } from './nearest';
import { readObject } from './read-object';
import { childKey, type Report } from './report';
import { fieldsOf, keysOf, subclassOf } from './settings-fields';
import { ANY, itemShape, type Key, type Shape } from './shape';
import { lookalikeIn } from './source-text';

/** Gives the known keys of one source their one spelling, and reports and drops unknown or repeated ones. */
export function matchKeys(given: ConfigNode, shape: Shape, path: string, report: Report): ConfigNode {
  const node = unfoldSettings(given, shape);
  if (node.kind === 'list') {
    const items = node.items.map((item, index) => matchKeys(item, itemShape(shape), `${path}[${index}]`, report));
    return { ...node, items };
  }
  if (node.kind !== 'map') return node;
  if (shape.kind === 'class' && shape.discriminator && !subclassOf(shape, node)) {
    const { property, subTypes } = shape.discriminator;
    const names = subTypes.map(({ name }) => name).join(', ');
    report.add(node.origin, childKey(path, snakeCase(property)), `must be one of: ${names}.`);
    return { kind: 'invalid', origin: node.origin };
  }
  return matchEntries(node, shape, path, report);
}

function matchEntries(node: MapNode, shape: Shape, path: string, report: Report): MapNode {
  const keys = keysOf(shape, node);
  const bySpelling = keys && new Map(keys.map((key) => [snakeCase(key.key), key]));
  const seen = new Map<string, MapEntry>();
  const entries: MapEntry[] = [];
  for (const entry of node.entries) {
    const known: Key | undefined = bySpelling
      ? bySpelling.get(snakeCase(entry.key))
      : { key: entry.key, shape: shape.kind === 'map' ? shape.item : ANY };
    if (known === undefined) {
      report.add(entry.origin, childKey(path, entry.key), `unknown key. ${wayOut(entry.key, keys ?? [])}`);
      continue;
    }
    const first = seen.get(known.key);
    if (first === undefined) {
      seen.set(known.key, entry);
      const matched = matchKeys(entry.node, known.shape, childKey(path, known.key), report);
      entries.push({ key: known.key, origin: entry.origin, node: matched });
    } else if (!entry.inherited) {
      const spelling = first.key === entry.key ? '' : ` as ${first.key}`;
      const line = first.origin.line === undefined ? '' : ` on line ${first.origin.line}`;
      report.add(entry.origin, childKey(path, entry.key), `already given${spelling}${line}. Keep one of them.`);
    }
  }
  return { ...node, entries };
}

function wayOut(key: string, known: readonly Key[]): string {
  const lookalike = lookalikeIn(key);
  if (lookalike !== undefined) return `It holds ${lookalike}`;
  const names = known.map((candidate) => candidate.key);
  return suggest(snakeCase(key), names);
}

/** An instance of a settings class given in code is read as keys, so that it merges and each run gets a copy. */
function unfoldSettings(node: ConfigNode, shape: Shape): ConfigNode {
  if (node.kind !== 'opaque' || typeof node.value !== 'object' || node.value === null) return node;
  const { value } = node;
  const type = value.constructor as new () => object;
  if (keysOf(shape) === undefined || decoratedProperties(type).size === 0) return node;
  const pairs = fieldsOf(type).map((field): [string, unknown] => {
    const held: unknown = Reflect.get(value, field.property);
    // The instance holds milliseconds, whatever a bare number means in this key.
    return [field.key, field.shape.kind === 'duration' && typeof held === 'number' ? `${held}ms` : held];
  });
  return readObject(Object.fromEntries(pairs), node.origin);
}
