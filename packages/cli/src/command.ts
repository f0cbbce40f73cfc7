import { internal } from '@prosa/core';
import { Command } from 'commander';
import { SUBCOMMANDS } from './subcommands';

export const DRY_RUN = ['--dry_run', 'show what it would do, and change nothing'] as const;

/** A subcommand with its summary and its examples. */
export function commandNamed(name: string, ...examples: string[]): Command {
  return new Command(name)
    .description(`${String(SUBCOMMANDS.get(name)?.summary)}.`)
    .helpOption('-h, --help', 'print this help')
    .addHelpText(
      'after',
      `\nExample${examples.length > 1 ? 's' : ''}:\n${examples.map((line) => `  ${line}`).join('\n')}`,
    )
    .showSuggestionAfterError()
    .exitOverride();
}

export function say(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Ends the command with exit code 2. */
export function mistake(message: string): never {
  throw new internal.UsageError(message);
}

/** Another program has failed, and has said why. The exit code is 1, with no stack. */
export function failure(message: string): never {
  throw Object.assign(new Error(message), { stack: `Error: ${message}` });
}
