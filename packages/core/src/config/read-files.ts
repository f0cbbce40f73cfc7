import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { untyped } from './bind-settings';
import type { ConfigNode } from './config-node';
import { decodeText } from './decode-text';
import { MAX_FILE_BYTES } from './limits';
import { readJson } from './read-json';
import { readToml } from './read-toml';
import { readYaml } from './read-yaml';
import { refuse, type Report } from './report';
import { SourceText } from './source-text';

export type Format = 'yaml' | 'toml' | 'json';

const FORMATS: Partial<Record<string, Format>> = { '.yml': 'yaml', '.yaml': 'yaml', '.toml': 'toml', '.json': 'json' };
const READERS = { yaml: readYaml, toml: readToml, json: readJson };
const EXTENSIONS = '.yml, .yaml, .toml or .json';

const DISK_ERRORS: Partial<Record<string, string>> = {
  ENOENT: 'no such file or folder. Check the path, and the target if it is a link.',
  ENOTDIR: 'no such file or folder. Check the path.',
  EACCES: 'may not be read by this user. Check its permissions.',
  ELOOP: 'is a link that leads back to itself. Point it at a file.',
};

export function hasKnownFormat(path: string): boolean {
  return extname(path).toLowerCase() in FORMATS;
}

export function formatOf(path: string): Format {
  return (
    FORMATS[extname(path).toLowerCase()] ??
    refuse({ source: path }, `has no known format. Give it the extension ${EXTENSIONS}.`)
  );
}

/** One tree for a file; for a folder, one for each of its files, in name order. */
export function readPath(path: string, report: Report): ConfigNode[] {
  const files = report.attempt(() => listFiles(path));
  if (files?.length === 0) report.warn({ source: path }, '', `holds no file that ends in ${EXTENSIONS}.`);
  return (files ?? []).flatMap((file) => report.attempt(() => parseFile(readBytes(file), file)) ?? []);
}

/** Reads the bytes of a file. Whatever they are, the only error is a `ConfigError`. */
export function parseFile(bytes: Uint8Array, path: string): ConfigNode {
  const root = parse(bytes, path);
  if (root.kind === 'map' || root.kind === 'empty') return root;
  return refuse(root.origin, 'must hold keys with their values, as in "key: value", not a list or a lone value.');
}

/** What a file holds, as plain values. It is read as configuration is, and may also be a list. */
export function readData(path: string): unknown {
  return untyped(readTree(path));
}

/** The same for bytes from anywhere. The extension of `name` gives their format. */
export function readDataBytes(bytes: Uint8Array, name: string): unknown {
  return untyped(parse(bytes, name));
}

export function readTree(path: string): ConfigNode {
  return parse(readBytes(path), path);
}

export function parse(bytes: Uint8Array, path: string): ConfigNode {
  const source = new SourceText(decodeText(bytes, path), { source: path, folder: dirname(resolve(path)) });
  return READERS[formatOf(path)](source);
}

function listFiles(path: string): string[] {
  if (!onDisk(path, () => statSync(path)).isDirectory()) return [path];
  return (
    onDisk(path, () => readdirSync(path))
      // Kubernetes keeps the real files of a ConfigMap under `..data`, and editors hide their swap files.
      .filter((name) => !name.startsWith('.') && hasKnownFormat(name))
      .sort()
      .map((name) => join(path, name))
      .filter((file) => !onDisk(file, () => statSync(file)).isDirectory())
  );
}

function readBytes(path: string): Uint8Array {
  const stats = onDisk(path, () => statSync(path));
  if (!stats.isFile()) refuse({ source: path }, 'is not a regular file. Name a file or a folder.');
  formatOf(path);
  if (stats.size > MAX_FILE_BYTES) {
    refuse({ source: path }, `is larger than ${MAX_FILE_BYTES / 2 ** 20} MiB. Split it into a folder of files.`);
  }
  return onDisk(path, () => readFileSync(path));
}

function onDisk<T>(path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    return refuse({ source: path }, DISK_ERRORS[code] ?? `cannot be read (${code}). Check the path.`);
  }
}
