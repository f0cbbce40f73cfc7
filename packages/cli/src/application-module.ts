import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BuiltinsModule } from '@prosa/builtins';
import { type Class, internal, Module } from '@prosa/core';

/** The built-in processors, with the module that `--module` names. */
export async function applicationModule(file: string | undefined): Promise<Class> {
  const imports = file === undefined ? [BuiltinsModule] : [BuiltinsModule, await loadModule(file)];
  @Module({ imports })
  class ApplicationModule {}
  return ApplicationModule;
}

async function loadModule(file: string): Promise<Class> {
  const refuse = (why: string): Error => new internal.UsageError(`--module ${file}: ${why}`);
  if (!existsSync(file)) throw refuse('no such file.');
  if (/\.[cm]?ts$/.test(file)) throw refuse('decorators need the compiler. Run tsc, and name the .js file.');
  const exported = (await import(pathToFileURL(resolve(file)).href)) as Record<string, unknown>;
  // The `default` of a CommonJS file holds all of its exports.
  const values = [
    ...Object.values(exported),
    ...Object.values((exported.default ?? {}) as Record<string, unknown>),
  ] as Class[];
  const modules = [...new Set(values)].filter((value) => internal.recorded('module', value) !== undefined);
  const imported = modules.flatMap((module) => internal.recorded('module', module)?.imports ?? []);
  const [root, ...others] = modules.filter((module) => !imported.includes(module));
  if (root === undefined) throw refuse('it exports no @Module class.');
  if (others.length === 0) return root;
  const names = [root, ...others].map((module) => module.name).join(', ');
  throw refuse(`it exports several modules (${names}). Export one that imports the others.`);
}
