import { existsSync } from 'node:fs';
import { BuiltinsModule } from '@prosa/builtins';
import { type Class, internal } from '@prosa/core';
import { FlowModule } from '@prosa/flow/module';

export const MODULE_FLAG = [
  '--module <file>',
  'a compiled file that exports your module, or just record processors, logics and schemes',
] as const;

type Root = ReturnType<typeof internal.rootModule>;

/** The built-in processors, with the module that `--module` names. */
export async function rootModules(file: string | undefined): Promise<Root[]> {
  const builtins = [FlowModule, BuiltinsModule].map((module) => internal.rootModule(module));
  return file === undefined ? builtins : [...builtins, internal.rootModule(await loadModule(file), file)];
}

/** `what` names the file in an error. */
export async function loadModule(file: string, what = '--module'): Promise<Class> {
  const refuse = (why: string): Error => new internal.UsageError(`${what} ${file}: ${why}`);
  if (!existsSync(file)) throw refuse('no such file.');
  if (/\.[cm]?ts$/.test(file)) throw refuse('decorators need the compiler. Run tsc, and name the .js file.');
  const values = (await internal.loadExports(file)) as Class[];
  const modules = [...new Set(values)].filter((value) => internal.recorded('module', value) !== undefined);
  const imported = modules.flatMap((module) => internal.recorded('module', module)?.imports ?? []);
  const [root, ...others] = modules.filter((module) => !imported.includes(module));
  if (root === undefined && values.some((value) => internal.recorded('component', value)))
    return internal.DeclarationsOnly;
  if (root === undefined) throw refuse('it exports no @Module class, and no record processor, logic or scheme.');
  if (others.length === 0) return root;
  const names = [root, ...others].map((module) => module.name).join(', ');
  throw refuse(`it exports several modules (${names}). Export one that imports the others.`);
}
