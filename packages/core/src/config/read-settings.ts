import type { Class } from '../class';
import { bindSettings } from './bind-settings';
import { type ConfigNode, nestNode } from './config-node';
import { matchKeys } from './match-keys';
import { parse, readTree } from './read-files';
import { readObject } from './read-object';
import { Report } from './report';
import { type Environment, expandTree } from './variables';

/**
 * Reads keys into a settings class, as a section of the configuration is read. Inside a `@Transform`, its `ConfigError`
 * is reported under that setting's key and line.
 */
export function readSettings<T extends object>(type: Class<T>, keys: Readonly<Record<string, unknown>>): T {
  return bindAlone(type, readObject(keys, { source: type.name }));
}

/**
 * The same for a YAML, TOML or JSON file, with its variables replaced and with a line for each mistake. A file that is
 * a list is read as the value of `listKey`.
 */
export function readSettingsFile<T extends object>(type: Class<T>, path: string, listKey?: string): T {
  return bindDocument(type, readTree(path), listKey, process.env);
}

/** The same for what comes from outside, and so may read no variable. The extension of `name` gives its format. */
export function readSettingsBytes<T extends object>(
  type: Class<T>,
  bytes: Uint8Array,
  name: string,
  listKey?: string,
): T {
  return bindDocument(type, parse(bytes, name), listKey, {});
}

function bindDocument<T extends object>(
  type: Class<T>,
  tree: ConfigNode,
  listKey: string | undefined,
  env: Environment,
): T {
  return bindAlone(type, tree.kind === 'list' && listKey !== undefined ? nestNode([listKey], tree) : tree, env);
}

function bindAlone<T extends object>(type: Class<T>, tree: ConfigNode, env?: Environment): T {
  const report = new Report();
  const shape = { kind: 'class', type } as const;
  const matched = matchKeys(tree, shape, '', report);
  const node = env ? expandTree(matched, shape, '', env, report) : matched;
  const settings = bindSettings(type, node, { path: '', origin: env && tree.origin, report });
  report.throwIfAny();
  return settings;
}
