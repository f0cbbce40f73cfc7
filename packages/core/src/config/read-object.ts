import type { ConfigNode, Origin } from './config-node';
import { MAX_DEPTH, MAX_VALUES } from './limits';
import { refuse } from './report';
import { isPlainObject } from './shape';

/** Copies plain data given in code. Anything else in it, such as a function, is kept as it is. */
export function readObject(root: unknown, origin: Origin): ConfigNode {
  let values = 0;

  function read(value: unknown, depth: number): ConfigNode {
    if (depth > MAX_DEPTH) refuse(origin, `nests more than ${MAX_DEPTH} levels deep, or holds itself. Flatten it.`);
    if (++values > MAX_VALUES) refuse(origin, `holds more than ${MAX_VALUES} values. Make it smaller.`);
    if (value === undefined || value === null) return { kind: 'empty', origin };
    if (Array.isArray(value))
      return { kind: 'list', origin, items: Array.from(value, (item) => read(item, depth + 1)) };
    if (isPlainObject(value)) {
      const entries = Object.entries(value)
        .filter(([, item]) => item !== undefined)
        .map(([key, item]) => ({ key, origin, node: read(item, depth + 1) }));
      return { kind: 'map', origin, entries };
    }
    switch (typeof value) {
      case 'string':
      case 'number':
      case 'bigint':
      case 'boolean':
        return { kind: 'scalar', origin, text: String(value), value };
      default:
        return { kind: 'opaque', origin, value };
    }
  }
  return read(root, 0);
}
