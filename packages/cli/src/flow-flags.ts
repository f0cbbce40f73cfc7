import { type Command, Option } from 'commander';
import { count, countFromZero, refuse } from './flag-values';
import { MODULE_FLAG } from './root-modules';

/** Adds the flags that `prosa flow` and `prosa job` share. `defaults` are those of the input and the output. */
export function withFlowFlags(command: Command, defaults: { input: string; output: string }): Command {
  return command
    .option('-i, --input <url>', `where messages come from${defaults.input}`, once)
    .option('-o, --output <url>', `where results go${defaults.output}`, once)
    .option(
      '-e, --error <url>',
      'where failed messages go (default: they are kept aside, and the exit code is 1)',
      once,
    )
    .option('-d, --datasources <path>', 'a YAML, TOML or JSON file of databases by name, for ctx.sql and sql:')
    .addOption(
      new Option('-m, --mode <mode>', 'end at the end of the data, or reopen and go on (default: processor)').choices([
        'processor',
        'server',
      ]),
    )
    .option('-T, --instances <count>', 'rounds at once, in worker threads for scripts (default: 1)', count)
    .option('-C, --commit_count <count>', 'messages for each commit, at most', count)
    .option('-N, --limit <count>', 'end after this many messages', countFromZero)
    .option('-O, --skip <count>', 'pass over this many messages first', countFromZero)
    .option(...MODULE_FLAG)
    .option('--dry_run', 'validate and show what would run, and open nothing')
    .helpOption('-h, --help', 'print this help')
    .showSuggestionAfterError()
    .exitOverride();
}

function once(url: string, earlier: string | undefined): string {
  return earlier === undefined
    ? url
    : refuse('It is given twice. Name further endpoints in a file, under inputs or outputs.');
}
