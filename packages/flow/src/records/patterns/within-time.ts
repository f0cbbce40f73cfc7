import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Context, createContext, Script } from 'node:vm';
import { codeOf } from '../../reason';
import { RecordError } from '../record-error';

/** Milliseconds for all the items together, after which the one in hand gets its own limit. */
const SLICE = 50;

let runner: { script: Script; context: Context } | undefined;

/** False if the time ran out. Nothing but the time limit of a script can interrupt a regular expression. */
function runFor(timeout: number, work: () => void): boolean {
  runner ??= { script: new Script('work()'), context: createContext() };
  runner.context.work = work;
  try {
    runner.script.runInContext(runner.context, { timeout });
    return true;
  } catch (error) {
    if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    return false;
  } finally {
    runner.context.work = undefined;
  }
}

/** What `match` threw, or the error of its time running out. */
export class Thrown {
  constructor(readonly error: unknown) {}
}

/** Maps the items, and gives up on one that takes longer than `limit` milliseconds. `match` must change nothing: it may be cut off anywhere. */
export async function mapWithinTime<T, R>(
  items: readonly T[],
  limit: number,
  match: (item: T) => R,
): Promise<(R | Thrown)[]> {
  const results: (R | Thrown)[] = [];
  const upTo = (end: number) => (): void => {
    while (results.length < end) {
      try {
        results.push(match(items[results.length] as T));
      } catch (error) {
        results.push(new Thrown(error));
      }
    }
  };
  while (results.length < items.length && !runFor(SLICE, upTo(items.length))) {
    // Signals and timers get their turn between slow lines.
    await nextTurn();
    const end = Math.min(results.length + 1, items.length);
    if (runFor(limit, upTo(end)) || results.length === end) continue;
    const why = `the pattern took more than regex.timeout (${limit} ms). Look for a repeat inside a repeat, as in (a+)+`;
    results.push(new Thrown(new RecordError('regex_timeout_error', why)));
  }
  return results;
}
