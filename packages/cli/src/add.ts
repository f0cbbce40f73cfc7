import { internal } from '@prosa/core';
import type { Command } from 'commander';
import { commandNamed, DRY_RUN, mistake, say } from './command';
import { InstanceList } from './project/instance-list';
import { ModuleSource } from './project/module-source';
import { offeringOf, offeringsOf, type ProcKind } from './project/offerings';
import { Project } from './project/project';

interface AddFlags {
  readonly name?: string;
  readonly adaptor?: string;
  readonly dry_run?: boolean;
}

async function add(proc: string, { name = proc, adaptor, dry_run }: AddFlags): Promise<void> {
  const project = Project.require();
  if (!/^[A-Za-z][\w-]{0,63}$/.test(name))
    mistake('--name must be up to 64 letters, digits, _ and -, with a letter first.');
  const [list, all] = [new InstanceList(), await offeringsOf(project)];
  const isTaken =
    list.find(name) ??
    all.own.declared.find((each) => internal.snakeCase(each.name) === internal.snakeCase(name))?.name;
  if (isTaken !== undefined) mistake(`The name ${isTaken} is taken. Choose another with --name.`);
  // The rules and the words of a start, which also refuse the name of a top-level key.
  const keys = { proc, ...(adaptor !== undefined && { adaptor }) };
  const instance = internal.instanceOf(all.catalog, name, keys);
  const isKnown = (type: unknown, kinds: readonly ProcKind[]): boolean =>
    kinds.some((kind) => kind.type === type || kind.adaptors.some((each) => each.type === type));
  const lacking = [instance.kind.type, instance.adaptor?.type].filter((type) => type && !isKnown(type, all.own.kinds));
  const modules = [...new Set(lacking.flatMap((type) => offeringOf(all, type).module ?? []))];
  const source = modules.length > 0 ? new ModuleSource(project) : undefined;
  for (const module of modules) source?.addTo('imports', module);
  say(
    `${dry_run ? 'Would add' : 'Added'} to ${internal.MANIFEST}:\n${list.add(name, { ...keys, proc: instance.kind.name }, dry_run)}`,
  );
  if (!dry_run) source?.save();
  for (const module of modules)
    say(`${dry_run ? 'Would import' : 'Imported'} ${module.name} in ${String(source?.path)}`);
}

export function subcommand(): Command {
  return commandNamed('add', 'prosa add -n stub-1 -a StubParotAdaptor stub')
    .argument('<processor>', 'one that prosa list shows')
    .option('-n, --name <name>', "the instance's name (default: the processor's)")
    .option('-a, --adaptor <class>', "its adaptor (default: the processor's own)")
    .option(...DRY_RUN)
    .action(add);
}
