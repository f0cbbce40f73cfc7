import { Command, InvalidArgumentError } from 'commander';
import { DEFAULT_CONFIG } from './plan';

export interface Flags {
  readonly config?: string;
  readonly name?: string;
  readonly worker_threads?: number;
  readonly dry_run?: boolean;
  readonly V?: boolean;
  readonly version?: boolean;
}

/** A command with the flags that configure an application. */
export function appCommand(name: string): Command {
  return new Command(name)
    .option('-c, --config <path>', `a YAML, TOML or JSON file, or a folder of them (default: ${DEFAULT_CONFIG})`)
    .option('-n, --name <name>', "the application's name")
    .option('-t, --worker_threads <count>', 'the replicas of a processor with `threads: auto`', positiveInteger)
    .helpOption('-h, --help', 'print this help')
    .showSuggestionAfterError()
    .exitOverride();
}

/** The flags of `ProsaFactory.run`. */
export function runCommand(name: string): Command {
  return appCommand(name)
    .description('Runs the application until a signal stops it, or until no processor is alive.')
    .option('--dry_run', 'validate and show what would run; write the defaults if the file does not exist')
    .option('-V', 'print the version')
    .option('--version', 'print the version of every processor and adaptor');
}

/** Long flags may be spelled with `-` or `_`. */
export function normalizeFlags(args: readonly string[]): string[] {
  return args.map((arg) => arg.replace(/^--([a-z][\w-]*)/, (_flag, name: string) => `--${name.replaceAll('-', '_')}`));
}

function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 to 9999.');
  return Number(text);
}
