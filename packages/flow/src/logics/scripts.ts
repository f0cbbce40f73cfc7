import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, extname, relative, resolve } from 'node:path';
import { compileFunction } from 'node:vm';
import { ConfigError, suggest } from '@prosa/core';
import type * as Sucrase from 'sucrase';
import { decodeSource } from '../formats/source-text';
import { reasonOf } from '../reason';
import type { FlowContext } from './logic';

/** A loaded script. */
export interface Script {
  readonly name: string;
  /** The types of message that it is for, as `match` reads them. */
  readonly types: readonly string[];
  run(data: unknown, ctx: FlowContext): unknown;
}

const EXTENSIONS = ['.ts', '.js', '.mts', '.mjs', '.cts', '.cjs'];
const SOURCE = /\.[cm]?[jt]s$/;
const loaded = new Set<string>();

const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();

function fileAt(base: string): string | undefined {
  return [...(SOURCE.test(base) ? [base] : []), ...EXTENSIONS.map((extension) => base + extension)].find(isFile);
}

/** The file of a script: in the working folder, then in those of `PROSA_SCRIPT_DIRS`. Throws a `ConfigError`. */
export function findScript(name: string): string {
  const folders = ['.', ...(process.env.PROSA_SCRIPT_DIRS ?? '').split(delimiter).filter(Boolean)];
  const [file] = folders.flatMap((folder) => fileAt(resolve(folder, name)) ?? []);
  if (file !== undefined) return file;
  const others = folders.flatMap((folder) => (existsSync(folder) && !isFile(folder) ? readdirSync(folder) : []));
  const names = others.filter((other) => SOURCE.test(other)).map((other) => other.replace(SOURCE, ''));
  const hint = suggest(name.replace(SOURCE, ''), names);
  const message = `there is no script ${name} (.ts or .js) in the working folder or PROSA_SCRIPT_DIRS.`;
  throw new ConfigError([{ message: hint.startsWith('Did') ? `${message} ${hint}` : message }]);
}

/** What a script exports, and its path as errors show it. */
export function loadModule(name: string): { exported: unknown; path: string } {
  const file = findScript(name);
  const path = relative('.', file);
  try {
    return { exported: load(file, new Map()), path };
  } catch (cause) {
    throw new Error(`Cannot load ${placeOf(cause) ?? path}: ${reasonOf(cause)}`, { cause });
  }
}

export function loadScript(name: string): Script {
  const { exported, path } = loadModule(name);
  const { default: run = exported, type = [] } = Object(exported) as { default?: unknown; type?: unknown };
  if (typeof run !== 'function') throw new Error(`${path} needs: export default (data, ctx) => result`);
  return { name, types: [type].flat().map(String), run: run as Script['run'] };
}

/** The line of a script that an error came from, such as `update.ts:3`. */
export function placeOf(error: unknown): string | undefined {
  const { stack } = Object(error) as { stack?: unknown };
  for (const line of typeof stack === 'string' ? stack.split('\n') : []) {
    const file = [...loaded].find((each) => line.includes(`${each}:`));
    if (file !== undefined)
      return `${relative('.', file)}:${parseInt(line.slice(line.indexOf(file) + file.length + 1))}`;
  }
  return undefined;
}

/**
 * Scripts and the files that they import by path are compiled here, so that TypeScript and `export` work on every Node
 * and in any folder. Types are removed, not checked. Lines keep their numbers.
 */
function load(file: string, modules: Map<string, { exports: unknown }>): unknown {
  const known = modules.get(file);
  if (known !== undefined) return known.exports;
  const module = { exports: {} };
  modules.set(file, module);
  loaded.add(file);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only flows with scripts need it
  const { transform } = require('sucrase') as typeof Sucrase;
  const transforms: Sucrase.Transform[] = extname(file).endsWith('ts') ? ['typescript', 'imports'] : ['imports'];
  const source = decodeSource(readFileSync(file));
  const { code } = transform(source, { transforms, disableESTransforms: true, filePath: relative('.', file) });
  const plain = createRequire(file);
  const requireFrom = (id: string): unknown => {
    const base = resolve(dirname(file), id);
    // TypeScript has a file imported by the name of its output.
    const found = id.startsWith('.') ? (fileAt(base) ?? fileAt(base.replace(SOURCE, ''))) : undefined;
    return found === undefined ? plain(id) : load(found, modules);
  };
  const body = compileFunction(code, ['exports', 'require', 'module', '__filename', '__dirname'], { filename: file });
  body.call(module.exports, module.exports, requireFrom, module, file, dirname(file));
  return module.exports;
}
