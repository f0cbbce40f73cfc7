import type { Command } from 'commander';
import { commandNamed } from './command';
import { scaffold, type ScaffoldFlags, SKIP_INSTALL } from './project/scaffold';

export function subcommand(): Command {
  return commandNamed('init', 'prosa init')
    .option(...SKIP_INSTALL)
    .action((flags: ScaffoldFlags) => scaffold('.', flags));
}
