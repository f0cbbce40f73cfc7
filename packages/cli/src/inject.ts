import { internal } from '@prosa/core';
import { type Command, Option } from 'commander';
import { count, refuse } from './flag-values';
import type { ErrorLimit, LoadFlags } from './load/load-flags';
import { MODULE_FLAG } from './root-modules';

/** `prosa inject`. */
export function subcommand(finish: (exitCode: number) => void): Command {
  return internal
    .appCommand('inject')
    .description('Starts the application, loads one of its services, and reports throughput, latency and errors.')
    .option(...MODULE_FLAG)
    .requiredOption('--service <name>', 'the service to load')
    .option(
      '--rate <per second>',
      'send on a schedule, and count latency from it (default: as fast as it answers)',
      rate,
    )
    .option('--concurrency <count>', 'requests in flight at most (default: 1000 with --rate, else 10)', count)
    .addOption(
      new Option('--duration <time>', 'how long to send (default: 10s)').argParser(duration).conflicts('count'),
    )
    .option('--count <count>', 'how many requests to send', count)
    .option('--data <file>', 'a message or a list of them, in JSON, YAML or TOML (default: "DUMMY" in field 1)')
    .option('--json', 'print the report as JSON')
    .option('--max_p99 <time>', 'exit 1 if the 99th percentile is longer', duration)
    .option('--max_errors <count or percent>', 'exit 1 if more requests fail or are never sent', errorLimit)
    .addHelpText('after', '\nExample:\n  prosa inject -c prosa.yml --service TEST_SERVICE --rate 5000 --max_p99 20ms')
    .action(async (flags: LoadFlags) => {
      const { runLoad } = await import('./load/run-load.js');
      finish(await runLoad(flags));
    });
}

function rate(text: string): number {
  return /^\d{1,9}(\.\d+)?$/.test(text) && Number(text) > 0 ? Number(text) : refuse('Give a number above 0.');
}

function duration(text: string): number {
  const ms = internal.parseDuration(text, 'ms') ?? 0;
  return ms > 0 && ms < 2 ** 31 ? ms : refuse('Give a time such as 250ms or 10s.');
}

function errorLimit(text: string): ErrorLimit {
  if (/^\d+$/.test(text)) return { count: Number(text) };
  return /^\d+(\.\d+)?%$/.test(text) ? { percent: parseFloat(text) } : refuse('Give a count, or a share such as 0.5%.');
}
