import { existsSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import type { Command } from 'commander';
import { commandNamed, mistake, say } from './command';
import { scaffold, type ScaffoldFlags, SKIP_INSTALL } from './project/scaffold';

export function subcommand(): Command {
  return commandNamed('new', 'prosa new my-first-prosa')
    .argument('<folder>', 'its last part is the name of the project')
    .option(...SKIP_INSTALL)
    .action((folder: string, flags: ScaffoldFlags) => {
      if (existsSync(folder) && (!statSync(folder).isDirectory() || readdirSync(folder).length > 0))
        mistake(`${folder} is there already. Choose another name, or run prosa init in it.`);
      mkdirSync(folder, { recursive: true });
      scaffold(folder, flags);
      say(
        `\nThe project is in ${folder}. There, try: ${flags.skip_install ? 'npm install, ' : ''}npm test, npx --no prosa list`,
      );
    });
}
