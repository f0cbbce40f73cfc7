import { existsSync } from 'node:fs';
import { internal, suggest } from '@prosa/core';
import type { Command } from 'commander';
import { commandNamed, DRY_RUN, mistake, say } from './command';
import { InstanceList } from './project/instance-list';

export function subcommand(): Command {
  return commandNamed('remove', 'prosa remove stub-1')
    .argument('<names...>', 'of instances')
    .option(...DRY_RUN)
    .action((names: string[], { dry_run }: { dry_run?: boolean }) => {
      if (!existsSync(internal.MANIFEST)) mistake(`This folder has no ${internal.MANIFEST}. Go to the project's own.`);
      const list = new InstanceList();
      const keys = names.map((name) => {
        const key = list.find(name);
        if (key !== undefined && list.names.includes(key)) return key;
        return mistake(
          `${internal.MANIFEST} has no instance ${name}. ${list.names.length > 0 ? suggest(name, list.names) : ''}`.trim(),
        );
      });
      for (const key of new Set(keys))
        say(
          `${dry_run ? 'Would remove' : 'Removed'} from ${internal.MANIFEST}:\n${new InstanceList().remove(key, dry_run)}`,
        );
      say('Remove the same sections from your other configuration files.');
    });
}
