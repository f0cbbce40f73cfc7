import { internal } from '@prosa/core';
import type { Command } from 'commander';
import { builtModule } from './project/project';
import { MODULE_FLAG, rootModules } from './root-modules';

/** `prosa run`. */
export function subcommand(finish: (exitCode: number) => void): Command {
  return internal
    .runCommand('run')
    .option(...MODULE_FLAG)
    .addHelpText('after', '\nExample:\n  prosa run -c prosa.yml --module dist/app-module.js')
    .action(async (flags: Parameters<typeof internal.runWithFlags>[1] & { module?: string }) => {
      finish(await internal.runWithFlags(await rootModules(flags.module ?? builtModule()), flags));
    });
}
