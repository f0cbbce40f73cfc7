import { isDeepStrictEqual } from 'node:util';
import type { Class } from '../class';
import { AppSettings } from './app-settings';
import { bindSettings } from './bind-settings';
import type { Catalog } from './catalog';
import { checkRules } from './check-rules';
import type { ConfigNode } from './config-node';
import { hideCredentials } from './hide-secrets';
import { snakeCase } from './key-spelling';
import { plainSettings, type FieldWriter, type Plain } from './plain-settings';
import { formatOf } from './read-files';
import { readObject } from './read-object';
import { Report } from './report';
import { fieldsOf } from './settings-fields';
import type { Shape } from './shape';
import { escapeVariables, type Kept } from './variables';
import { writeJson, writeToml, writeYaml, type Line } from './write-formats';

const WRITERS = { yaml: writeYaml, toml: writeToml, json: writeJson };

const PLACEHOLDERS: Partial<Record<Shape['kind'], string>> = { string: 'text', bigint: 'number', any: 'value' };

/**
 * The defaults of the application and of each declared instance, in the format of the path's extension. A required key
 * is a commented placeholder, except in JSON, which has no comments. What an `earlier` file sets is left out, or its
 * default would take its place.
 */
export function renderDefaults(catalog: Catalog, path: string, earlier?: ConfigNode): string {
  const write = WRITERS[formatOf(path)];
  const sections = catalog.declared.map(({ name, kind, adaptor }): Line => {
    const lines = defaultLinesOf(kind.settings);
    if (adaptor?.settings) lines.push({ key: 'adaptor_config', lines: defaultLinesOf(adaptor.settings) });
    return { key: name, lines };
  });
  return write(without([...defaultLinesOf(AppSettings), ...sections], earlier));
}

export function defaultLinesOf(type: Class<object>): Line[] {
  return linesOf(bindSettings(type, undefined, { path: '', origin: undefined, report: new Report() }));
}

function without(lines: readonly Line[], node: ConfigNode | undefined): Line[] {
  return lines.flatMap((line) => {
    const set =
      node?.kind === 'map' ? node.entries.find(({ key }) => snakeCase(key) === snakeCase(line.key))?.node : undefined;
    if ('lines' in line) return { ...line, lines: without(line.lines, set) };
    return set === undefined ? line : [];
  });
}

function linesOf(settings: object): Line[] {
  const fields = fieldsOf(settings.constructor as Class<object>);
  const required = checkRules(settings, fields);
  const values = plainSettings(settings, writeDefault);
  return fields.flatMap((field): Line[] => {
    const { key, shape } = field;
    const held: unknown = Reflect.get(settings, field.property);
    if (shape.kind === 'class' && held instanceof shape.type && !shape.discriminator) {
      return [{ key, lines: linesOf(held) }];
    }
    if (required.has(field)) return [{ key, placeholder: PLACEHOLDERS[shape.kind] ?? shape.kind }];
    const value = values.get(key);
    return value === undefined ? [] : [{ key, value }];
  });
}

const writeDefault: FieldWriter = (field, plain, settings) => {
  if (field.options.secret || (typeof plain === 'string' && hideCredentials(plain) !== plain)) return undefined;
  if (field.transforms.length > 0) {
    // A default has not been through `@Transform`. Where that would change it, only leaving it out keeps it.
    const node = readObject({ [field.key]: plain }, { source: 'defaults' });
    const place = { path: '', origin: undefined, report: new Report() };
    const reread = bindSettings(settings.constructor as Class<object>, node, place);
    const refused = place.report.problems.some(({ key }) => key === field.key);
    const same = isDeepStrictEqual(Reflect.get(reread, field.property), Reflect.get(settings, field.property));
    if (refused || !same) return undefined;
  }
  const { shape } = field;
  // The fields of a nested class have been through here already.
  const nested = shape.kind === 'class' || ('item' in shape && shape.item.kind === 'class');
  return nested ? plain : escape(plain, field.options.keepVariables);
};

function escape(plain: Plain, keep: Kept | undefined): Plain {
  if (typeof plain === 'string') return escapeVariables(plain, keep);
  if (Array.isArray(plain)) return plain.map((item) => escape(item, keep));
  return plain instanceof Map ? new Map([...plain].map(([key, item]) => [key, escape(item, keep)])) : plain;
}
