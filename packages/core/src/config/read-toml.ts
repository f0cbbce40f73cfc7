import { bareNode, textNode, type ConfigNode, type Origin } from './config-node';
import { MAX_DEPTH, TOO_DEEP } from './limits';
import { refuse } from './report';
import { isPlainObject } from './shape';
import type { SourceText } from './source-text';
import { locateToml, placeId, type TomlPath } from './toml-places';

interface TomlParser {
  parse(text: string, options?: { integersAsBigInt: 'asNeeded'; maxDepth: number }): Record<string, unknown>;
}

export function readToml(source: SourceText): ConfigNode {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most applications never read TOML
  const toml = require('smol-toml') as TomlParser;
  let table: Record<string, unknown>;
  try {
    table = toml.parse(source.text, { integersAsBigInt: 'asNeeded', maxDepth: MAX_DEPTH });
  } catch (error) {
    const { message, line = 1 } = error as Error & { line?: number };
    // After its first line, the message quotes the file.
    const cause = message.replace(/\n.*/s, '').replace('Invalid TOML document: ', '');
    return source.refuseLine(line, cause.includes('nested') ? TOO_DEEP : `is not valid TOML: ${cause}.`);
  }
  const places = locateToml(source, (quoted) => toml.parse(`key = ${quoted}`).key as string);

  function convert(value: unknown, path: TomlPath, parent: Origin): ConfigNode {
    const place = places.get(placeId(path));
    const origin = place ? source.originAt(place.offset) : parent;
    if (path.length > MAX_DEPTH) refuse(origin, TOO_DEEP);
    if (typeof value === 'string') return textNode(value, origin);
    if (Array.isArray(value)) {
      return { kind: 'list', origin, items: value.map((item, index) => convert(item, [...path, index], origin)) };
    }
    if (isPlainObject(value)) {
      const entries = Object.entries(value).map(([key, item]) => {
        const node = convert(item, [...path, key], origin);
        return { key, origin: node.origin, node };
      });
      return { kind: 'map', origin, entries };
    }
    const text = place?.text ?? String(value);
    // TOML has no leading zeros, so 1_000 and 0xff can only have been meant as numbers.
    return typeof value === 'number' ? { kind: 'scalar', origin, text, value } : bareNode(text, origin);
  }
  return convert(table, [], source.originAt(0));
}
