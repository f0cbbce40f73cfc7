import { suggest } from '@prosa/core';
import type { Command } from 'commander';
import { commandNamed, DRY_RUN, mistake, say } from './command';
import { ModuleSource } from './project/module-source';
import { offeringsOf } from './project/offerings';
import { Project } from './project/project';

export function subcommand(): Command {
  return commandNamed('tvf', 'prosa tvf SimpleStringTvf')
    .argument('<class>', 'one that prosa list shows')
    .option(...DRY_RUN)
    .action(async (name: string, { dry_run }: { dry_run?: boolean }) => {
      const project = Project.require();
      const { tvfs } = await offeringsOf(project);
      const chosen =
        tvfs.find((each) => each.name === name) ??
        mistake(
          `There is no TVF ${name}. ${suggest(
            name,
            tvfs.map((each) => each.name),
          )}\nA class of your own must be exported from a file in src whose name ends in tvf.ts.`,
        );
      const source = new ModuleSource(project).setTvf(chosen);
      if (!dry_run) source.save();
      say(`${dry_run ? 'Would set' : 'Set'} tvf: ${name} in ${source.path}`);
    });
}
