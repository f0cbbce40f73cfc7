import { internal, type LogRecord } from '@prosa/core';
import { FlowStatus } from '@prosa/flow';
import { CLEAR_LINE, showProgress } from '../progress';
import { type FlowFlags, flowsOf, type Plan, planFlow } from './flow-config';

/** What every application says as it starts and stops, and a command need not. */
const LIFECYCLE = /^(Start|Stop|Offering service)/;

/** The whole of `prosa flow`. Returns the exit code. */
export async function runFlow(flags: FlowFlags): Promise<number> {
  return runFlows(await planFlow(flags), flags.dry_run);
}

/** Runs an application until its flows have ended. Returns the exit code. */
export async function runFlows(plan: Plan, dryRun = false): Promise<number> {
  if (dryRun) {
    process.stdout.write(`${internal.describePlan(plan)}\n`);
    return 0;
  }
  // Standard output carries only data, whatever a script prints.
  globalThis.console = new console.Console(process.stderr);
  const write = (record: LogRecord): void => {
    if (record.level === 'info' && LIFECYCLE.test(record.message)) return;
    process.stderr.write(
      `${process.stderr.isTTY ? CLEAR_LINE : ''}${lineOf(record, plan.config.instances.length > 1)}\n`,
    );
  };
  const app = await new internal.ProsaApp(plan, {}, { write, close: (): Promise<void> => Promise.resolve() }).init();
  const names = flowsOf(plan);
  const counts = names.map((name) => app.get(FlowStatus).countsOf(name));
  const progress = (): string =>
    counts.map(({ done, empty, failed }) => `${done + empty} done, ${failed} failed`).join('; ');
  // On a terminal that shows the data, the line would be mixed into it.
  const showsData = process.stdout.isTTY && internal.describePlan(plan).includes('file:stdout');
  const endProgress = showsData ? undefined : showProgress(progress);
  const code = await internal.serve(app, app.fleet.ended(names)).finally(endProgress);
  return app.supervisors.some(({ name, state }) => names.includes(name) && state === 'crashed') ? 1 : code;
}

/** A line with no stack: what ends a flow is a fault of its data or its endpoints. */
function lineOf({ message, fields, proc }: LogRecord, named: boolean): string {
  const { error, ...rest } = fields ?? {};
  const { message: reason } = Object(error) as { message?: string };
  const final = /^(Crashed, and will not restart|Failed while stopping)$/.test(message);
  const parts = [
    named && proc,
    !(final && reason) && message,
    reason,
    Object.keys(rest).length > 0 && JSON.stringify(rest),
  ];
  // Text from a message must not drive the terminal.
  return parts
    .filter(Boolean)
    .join(': ')
    .replace(/\p{Cc}/gu, ' ');
}
