import type { Class } from '../class';
import { bindSettings } from './bind-settings';
import { matchKeys } from './match-keys';
import { readObject } from './read-object';
import { Report } from './report';

/**
 * Reads keys into a settings class, as a section of the configuration is read. Inside a `@Transform`, its `ConfigError`
 * is reported under that setting's key and line.
 */
export function readSettings<T extends object>(type: Class<T>, keys: Readonly<Record<string, unknown>>): T {
  const report = new Report();
  const node = matchKeys(readObject(keys, { source: type.name }), { kind: 'class', type }, '', report);
  const settings = bindSettings(type, node, { path: '', origin: undefined, report });
  report.throwIfAny();
  return settings;
}
