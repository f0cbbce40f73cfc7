import { existsSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import type { DeclaredInstance } from './catalog';
import { entryOf, mergeNodes, type ConfigNode, type Origin } from './config-node';
import { matchKeys } from './match-keys';
import { hasKnownFormat, readPath } from './read-files';
import { childKey, type Report } from './report';
import type { Shape } from './shape';
import { expandTree, type Environment } from './variables';

interface Glob {
  globSync(pattern: string, options: { cwd: string; absolute: true; expandDirectories: false }): string[];
}

/** The files at a section's `adaptor_config_path`, overlaid by its `adaptor_config`. */
export function readAdaptorSettings(
  { name, kind, adaptor }: DeclaredInstance,
  section: ConfigNode | undefined,
  env: Environment,
  report: Report,
): ConfigNode | undefined {
  const path = childKey(name, 'adaptor_config');
  const pathKey = childKey(name, 'adaptor_config_path');
  const inline = entryOf(section, 'adaptor_config');
  const written = entryOf(section, 'adaptor_config_path')?.node;
  const absent = written === undefined || written.kind === 'empty';
  const pattern = absent ? new kind.settings().adaptorConfigPath : written.kind === 'scalar' ? written.text : '';

  const before = report.problems.length;
  const files = pattern ? findFiles(pattern, written?.origin, pathKey, report) : [];
  if (adaptor?.settings === undefined) {
    const cause = adaptor ? `the adaptor ${adaptor.name} takes no settings` : 'this processor has no adaptor';
    const blank = inline?.node.kind === 'empty' || (inline?.node.kind === 'map' && inline.node.entries.length === 0);
    // With a wrong `adaptor:`, which is reported already, there is no telling what these keys should be.
    const unresolved = adaptor === undefined && entryOf(section, 'adaptor') !== undefined;
    if (inline && !blank && !unresolved) report.add(inline.origin, path, `${cause}. Remove the key.`);
    if (files.length > 0) report.warn(written?.origin, pathKey, `${cause}, so these files are not read.`);
    return undefined;
  }

  const layers = files.flatMap((file) => readPath(file, report));
  // Keys that an unread file may hold are not to be called missing.
  if (report.problems.length > before || pattern === '') return { kind: 'invalid', origin: { source: name } };
  const shape: Shape = { kind: 'class', type: adaptor.settings };
  const matched = layers.map((layer) => matchKeys(layer, shape, path, report));
  const merged = [...matched, ...(inline ? [inline.node] : [])].reduce<ConfigNode | undefined>(mergeNodes, undefined);
  return merged && expandTree(merged, shape, path, env, report);
}

function findFiles(pattern: string, origin: Origin | undefined, key: string, report: Report): string[] {
  const cwd = origin?.folder ?? process.cwd();
  const literal = resolve(cwd, pattern);
  const files = existsSync(literal) ? [literal] : glob(pattern, cwd).filter(hasKnownFormat).sort();
  if (files.length === 0) {
    report.add(origin, key, `matches no YAML, TOML or JSON file. Check the pattern; a relative one starts at ${cwd}.`);
  }
  return files.map((file) => (file.startsWith(process.cwd() + sep) ? relative('.', file) : file));
}

function glob(pattern: string, cwd: string): string[] {
  if (!/[*?[{(]/.test(pattern)) return [];
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most applications never use a pattern
  const library = require('tinyglobby') as Glob;
  try {
    return library.globSync(pattern.replaceAll(sep, '/'), { cwd, absolute: true, expandDirectories: false });
  } catch {
    // A pattern that the library refuses matches nothing, which the caller reports.
    return [];
  }
}
