import { CommanderError } from 'commander';
import { ConfigError } from '../config/config-error';
import { WiringError } from '../di/wiring-error';
import { within } from '../events/within';
import { errorLines } from '../telemetry/logs/log-format';
import { loggable } from '../telemetry/logs/loggable';
import { Redactor } from '../telemetry/secrets/redactor';
import { UsageError } from './usage-error';

/** Milliseconds that a reader which has stopped reading may delay the exit. */
const FLUSH_LIMIT = 2000;

/** Runs the body of a command, then ends the process with its exit code, or with the one that its error calls for. */
export async function exitWith(body: () => Promise<number>): Promise<void> {
  const streams = [process.stdout, process.stderr];
  // A closed pipe, as after `| head`, must not end the process with requests in flight.
  for (const stream of streams) stream.on('error', () => undefined);
  const code = await body().catch(report);
  const flushed = streams.map((stream) => new Promise((resolve) => stream.write('', resolve)));
  await within(FLUSH_LIMIT, Promise.all(flushed));
  process.exit(code);
}

function report(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const isMistake = error instanceof ConfigError || error instanceof WiringError || error instanceof UsageError;
  const redactor = new Redactor();
  const lines = isMistake ? [redactor.text(error.message)] : errorLines(loggable(error, redactor));
  process.stderr.write(`${lines.join('\n')}\n`);
  return isMistake ? 2 : 1;
}
