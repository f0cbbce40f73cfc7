import { Command } from 'commander';
import { withFlowFlags } from './flow-flags';
import type { JobFlags } from './flows/run-job';

const HELP = `
The file is a list of record processors, or a LogIsland job with an engine and streams.

Examples:
  prosa job parse.yml -i file:access.log -o file:out.jsonl -e file:errors.jsonl
  prosa job --list`;

/** `prosa job`. */
export function subcommand(finish: (exitCode: number) => void): Command {
  const command = new Command('job')
    .description('Runs records through a chain of record processors.')
    .argument('[file]', 'the job, in YAML, TOML or JSON')
    .option('--list', 'print every record processor with its keys')
    .option('--input_serializer <name>', 'how a message becomes records: json, string, none, bytes or avro');
  return withFlowFlags(command, {
    input: " (default: the stream's topics, or file:stdin)",
    output: " (default: the stream's topics, or file:stdout)",
  })
    .addHelpText('after', HELP)
    .action(async (file: string | undefined, flags: JobFlags) => {
      const { runJob } = await import('./flows/run-job.js');
      finish(await runJob(file, flags));
    });
}
