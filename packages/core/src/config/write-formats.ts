import { stringify } from 'yaml';
import type { Plain } from './plain-settings';

/** One key of a file to write: a value, a required key with the name of its type, or a section. */
export type Line =
  | { readonly key: string; readonly value: Plain }
  | { readonly key: string; readonly placeholder: string }
  | { readonly key: string; readonly lines: readonly Line[] };

export function writeYaml(lines: readonly Line[], indent = ''): string {
  return lines
    .map((line) => {
      const key = yamlValue(line.key);
      if ('value' in line) return `${indent}${key}: ${yamlValue(line.value)}\n`;
      if ('placeholder' in line) return `${indent}# ${key}: <${line.placeholder}> # required\n`;
      return `${indent === '' ? '\n' : ''}${indent}${key}:\n${writeYaml(line.lines, `${indent}  `)}`;
    })
    .join('');
}

export function writeToml(lines: readonly Line[], table = ''): string {
  let pairs = '';
  let tables = '';
  for (const line of lines) {
    const key = tomlKey(line.key);
    if ('lines' in line) tables += `\n[${table}${key}]\n${writeToml(line.lines, `${table}${key}.`)}`;
    else if ('placeholder' in line) pairs += `# ${key} = <${line.placeholder}> # required\n`;
    else if (!holdsNull(line.value)) pairs += `${key} = ${inline(line.value, 'toml')}\n`;
  }
  return pairs + tables;
}

export function writeJson(lines: readonly Line[]): string {
  return `${jsonObject(lines, '')}\n`;
}

function jsonObject(lines: readonly Line[], indent: string): string {
  const members = lines.flatMap((line) => {
    if ('placeholder' in line) return [];
    const value = 'value' in line ? inline(line.value, 'json') : jsonObject(line.lines, `${indent}  `);
    return [`${indent}  ${JSON.stringify(line.key)}: ${value}`];
  });
  return members.length === 0 ? '{}' : `{\n${members.join(',\n')}\n${indent}}`;
}

function yamlValue(value: Plain): string {
  return typeof value === 'string' && /^[\w./-]+$/.test(value) && !/^(true|false)$/i.test(value)
    ? stringify(value).trimEnd()
    : inline(value, 'json');
}

function inline(value: Plain, format: 'json' | 'toml'): string {
  if (Array.isArray(value)) return `[${value.map((item) => inline(item, format)).join(', ')}]`;
  if (value instanceof Map) {
    const pairs = [...value].map(([key, item]) =>
      format === 'toml'
        ? `${tomlKey(key)} = ${inline(item, format)}`
        : `${JSON.stringify(key)}: ${inline(item, format)}`,
    );
    return pairs.length === 0 ? '{}' : `{ ${pairs.join(', ')} }`;
  }
  // Quoted, these read back whole in every format.
  const special = typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value));
  return JSON.stringify(special ? String(value) : value);
}

function tomlKey(key: string): string {
  return /^[\w-]+$/.test(key) ? key : JSON.stringify(key);
}

// TOML has no null. A key that is left out keeps its default.
function holdsNull(value: Plain): boolean {
  return value === null || (typeof value === 'object' && [...value.values()].some(holdsNull));
}
