import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type * as Core from '@prosa/core';
import { Command } from 'commander';
import { loadSubcommand, SUBCOMMANDS } from './subcommands';

const LAUNCHER = join('bin', 'prosa.js');

/** The list of subcommands, the version, or what is wrong with the first word. */
function overview(args: readonly string[]): void {
  const { version } = JSON.parse(readFileSync(join(__dirname, '../package.json'), 'utf8')) as { version: string };
  const program = new Command('prosa')
    .description('Makes, runs and deploys ProSA applications, and runs flows and jobs.')
    .version(`prosa ${version}`)
    .addHelpText('after', '\nExample:\n  prosa new my-first-prosa\n  prosa add --help')
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2));
  for (const [name, { summary }] of SUBCOMMANDS) program.command(name).description(summary);
  program.parse(args, { from: 'user' });
}

/** The command of the project's own ProSA, if that is another copy. Classes of two copies do not know each other. */
function projectLauncher(): string | undefined {
  const theirs = resolve('node_modules', '@prosa', 'cli', LAUNCHER);
  return existsSync(theirs) && realpathSync(theirs) !== realpathSync(join(__dirname, '..', LAUNCHER))
    ? theirs
    : undefined;
}

function main(args: readonly string[]): void {
  const [name = '', ...rest] = args[0] === 'help' && args.length > 1 ? [...args.slice(1, 2), '--help'] : args;
  const entry = SUBCOMMANDS.get(name);
  if (entry === undefined) return overview(args);
  const launcher = entry.inProject?.(rest) ? projectLauncher() : undefined;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- in this process, so that signals reach it
  if (launcher !== undefined) return void require(launcher);

  // eslint-disable-next-line @typescript-eslint/no-require-imports -- the overview does not need it
  const { internal } = require('@prosa/core') as typeof Core;
  void internal.exitWith(async () => {
    let exitCode = 0;
    await new Command('prosa')
      .enablePositionalOptions()
      .exitOverride()
      .addCommand(loadSubcommand(name, (code) => (exitCode = code)))
      .parseAsync(internal.normalizeFlags([name, ...rest]), { from: 'user' });
    return exitCode;
  });
}

main(process.argv.slice(2));
