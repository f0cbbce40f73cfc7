import { Command, Option } from 'commander';
import { count, countFromZero, refuse } from './flag-values';
import type { FlowFlags } from './flows/flow-config';
import { MODULE_FLAG } from './root-modules';

const HELP = `
Schemes: file: dir: shm: nets: netc: srvhttp: asrvhttp: http: https: bus: timer: dummy:
Logics:  fwd, exe SCRIPT..., match SCRIPT..., attr ATTRIBUTE SCRIPT..., daemon [INTERVAL] SCRIPT...,
         proxy, aproxy, preview [SIZE [PAGE]], extract ID..., stats

An input is only read, unless its URL says mode=input.

Examples:
  prosa flow -i file:customer.xml -o 'file:stdout_fmt?format=JSON'
  prosa flow -i 'dir:inbox?mode=input' -o shm://shop/ORDERS -e dir:rejected -l exe update`;

/** `prosa flow`. */
export function flowSubcommand(finish: (exitCode: number) => void): Command {
  return new Command('flow')
    .description('Moves messages from an input, through a logic, to an output.')
    .option('-i, --input <url>', 'where messages come from', once)
    .option('-o, --output <url>', 'where results go (default: file:stdout)', once)
    .option(
      '-e, --error <url>',
      'where failed messages go (default: they are kept aside, and the exit code is 1)',
      once,
    )
    .option('-l, --logic <name and arguments...>', 'what to do with each; NAME! passes bytes unparsed (default: fwd)')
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
    .option('-f, --file <path>', 'a YAML, TOML or JSON file: the keys of one flow, or a whole application')
    .option(...MODULE_FLAG)
    .option('--dry_run', 'validate and show what would run, and open nothing')
    .helpOption('-h, --help', 'print this help')
    .addHelpText('after', HELP)
    .showSuggestionAfterError()
    .exitOverride()
    .action(async (flags: FlowFlags) => {
      const { runFlow } = await import('./flows/run-flow.js');
      finish(await runFlow(flags));
    });
}

function once(url: string, earlier: string | undefined): string {
  return earlier === undefined
    ? url
    : refuse('It is given twice. Name further endpoints in a file, under inputs or outputs.');
}
