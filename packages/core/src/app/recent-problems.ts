import type { LogRecord } from '../telemetry/logs/log-record';
import type { Problem } from './control';

const MOST_KEPT = 20;
const LONGEST_MESSAGE = 1000;

/** The latest warnings and errors of each processor. Records come with their secrets hidden already. */
export class RecentProblems {
  private readonly procs = new Map<string, { all: Problem[]; lastError: Problem | undefined }>();

  hear({ time, level, proc, message, fields }: LogRecord): void {
    if (proc === undefined || (level !== 'warn' && level !== 'error')) return;
    const { message: cause } = Object(fields?.error) as { message?: unknown };
    const text = typeof cause === 'string' ? `${message}: ${cause}` : message;
    const problem = { time, level, message: text.slice(0, LONGEST_MESSAGE) };
    const known = this.procs.get(proc) ?? { all: [], lastError: undefined };
    this.procs.set(proc, known);
    if (known.all.unshift(problem) > MOST_KEPT) known.all.pop();
    // A failure that is followed by a restart is only a warning in the log.
    if (level === 'error' || cause !== undefined) known.lastError = problem;
  }

  of(proc: string): Problem[] {
    return [...(this.procs.get(proc)?.all ?? [])];
  }

  lastErrorOf(proc: string): Problem | undefined {
    return this.procs.get(proc)?.lastError;
  }

  forget(proc: string): void {
    this.procs.delete(proc);
  }
}
