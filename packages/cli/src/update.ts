import type { Command } from 'commander';
import { commandNamed } from './command';
import { Project } from './project/project';
import { refresh, type ScaffoldFlags, SKIP_INSTALL } from './project/scaffold';

export function subcommand(): Command {
  return commandNamed('update', 'node path/to/newer/packages/cli/bin/prosa.js update')
    .option(...SKIP_INSTALL)
    .action((flags: ScaffoldFlags) => refresh('.', Project.require().manifest, flags));
}
