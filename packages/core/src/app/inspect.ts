import type { Class } from '../class';
import type { Catalog, DeclaredInstance } from '../config/catalog';
import { ConfigError } from '../config/config-error';
import { findInstances } from '../config/find-instances';
import { readObject } from '../config/read-object';
import { Report } from '../config/report';
import { fieldsOf } from '../config/settings-fields';
import { type Line, writeYaml } from '../config/write-formats';
import { onDemand } from '../on-demand';
import { MANIFEST } from './plan';

/** The keys of a settings class with their defaults, as lines of YAML. A key that has neither is shown empty. */
export function describeSettings(type: Class<object>, except?: Class<object>): string {
  const { defaultLinesOf } = onDemand.defaultsFile;
  const keysOfSettings = (each: Class<object>): string[] => fieldsOf(each).map(({ key }) => key);
  const lines = new Map(defaultLinesOf(type).map((line) => [line.key, line]));
  const inherited = new Set(except && keysOfSettings(except));
  const own = keysOfSettings(type).filter((key) => !inherited.has(key));
  return writeYaml(
    own.map((key): Line => lines.get(key) ?? { key, lines: [] }),
    '  ',
  );
}

/** The instance that a section with these keys would be. Throws a `ConfigError` if it would be none. */
export function instanceOf(catalog: Catalog, name: string, keys: object): DeclaredInstance {
  const report = new Report();
  const layers = [readObject({ [name]: keys }, { source: MANIFEST })];
  const [instance] = findInstances({ ...catalog, declared: [] }, { layers, env: {}, envOverrides: false }, report);
  report.throwIfAny();
  if (instance === undefined)
    throw new ConfigError([{ key: name, message: 'is a top-level key. Choose another name.' }]);
  return instance;
}

export function schemaOf(catalog: Catalog): object {
  return new onDemand.jsonSchema.SchemaWriter(catalog).write();
}
