import { Command } from 'commander';
import { withFlowFlags } from './flow-flags';
import type { FlowFlags } from './flows/flow-config';

const HELP = `
Schemes: file: dir: shm: nets: netc: srvhttp: asrvhttp: http: https: bus: timer: dummy:
         amqp: nats: kafka: sql:
Logics:  fwd, exe SCRIPT..., match SCRIPT..., attr ATTRIBUTE SCRIPT..., daemon [INTERVAL] SCRIPT...,
         process SCRIPT, copy OUTPUT..., proxy, aproxy, preview [SIZE [PAGE]], extract ID..., stats

An input is only read, unless its URL says mode=input.

Examples:
  prosa flow -i file:customer.xml -o 'file:stdout_fmt?format=JSON'
  prosa flow -i 'dir:inbox?mode=input' -o shm://shop/ORDERS -e dir:rejected -l exe update`;

/** `prosa flow`. */
export function subcommand(finish: (exitCode: number) => void): Command {
  const command = new Command('flow')
    .description('Moves messages from an input, through a logic, to an output.')
    .option('-l, --logic <name and arguments...>', 'what to do with each; NAME! passes bytes unparsed (default: fwd)')
    .option('-f, --file <path>', 'a YAML, TOML or JSON file: the keys of one flow, or a whole application');
  return withFlowFlags(command, { input: '', output: ' (default: file:stdout)' })
    .addHelpText('after', HELP)
    .action(async (flags: FlowFlags) => {
      const { runFlow } = await import('./flows/run-flow.js');
      finish(await runFlow(flags));
    });
}
