import type { Class } from '../class';
import { bindSettings } from './bind-settings';
import { type ConfigNode, nestNode } from './config-node';
import { matchKeys } from './match-keys';
import { readTree } from './read-files';
import { readObject } from './read-object';
import { Report } from './report';
import { expandTree } from './variables';

/**
 * Reads keys into a settings class, as a section of the configuration is read. Inside a `@Transform`, its `ConfigError`
 * is reported under that setting's key and line.
 */
export function readSettings<T extends object>(type: Class<T>, keys: Readonly<Record<string, unknown>>): T {
  return bindAlone(type, readObject(keys, { source: type.name }), false);
}

/**
 * The same for a YAML, TOML or JSON file, with its variables replaced and with a line for each mistake. A file that is
 * a list is read as the value of `listKey`.
 */
export function readSettingsFile<T extends object>(type: Class<T>, path: string, listKey?: string): T {
  const tree = readTree(path);
  return bindAlone(type, tree.kind === 'list' && listKey !== undefined ? nestNode([listKey], tree) : tree, true);
}

function bindAlone<T extends object>(type: Class<T>, tree: ConfigNode, expands: boolean): T {
  const report = new Report();
  const shape = { kind: 'class', type } as const;
  const matched = matchKeys(tree, shape, '', report);
  const node = expands ? expandTree(matched, shape, '', process.env, report) : matched;
  const settings = bindSettings(type, node, { path: '', origin: expands ? tree.origin : undefined, report });
  report.throwIfAny();
  return settings;
}
