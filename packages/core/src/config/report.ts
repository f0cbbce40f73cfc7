import { ConfigError, formatProblem, type ConfigProblem } from './config-error';
import type { Origin } from './config-node';

/** Collects mistakes, so that the user gets them all at once. */
export class Report {
  readonly problems: ConfigProblem[] = [];
  readonly warnings: string[] = [];

  add(origin: Origin | undefined, key: string, message: string): void {
    this.problems.push(problemAt(origin, key, message));
  }

  warn(origin: Origin | undefined, key: string, message: string): void {
    this.warnings.push(formatProblem(problemAt(origin, key, message)));
  }

  include(problems: readonly ConfigProblem[]): void {
    // One by one: a long list of wrong values would overflow the stack as arguments.
    for (const problem of problems) this.problems.push(problem);
  }

  /** Runs a step that gives up at its first mistake, and keeps that mistake. */
  attempt<T>(step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      this.include(error.problems);
      return undefined;
    }
  }

  /** Throws the mistakes, if there are any, by file and line. */
  throwIfAny(): void {
    if (this.problems.length === 0) return;
    const sources = [...new Set(this.problems.map((problem) => problem.source))];
    const unique = new Map(this.problems.map((problem) => [formatProblem(problem), problem]));
    throw new ConfigError(
      [...unique.values()].sort(
        (a, b) => sources.indexOf(a.source) - sources.indexOf(b.source) || (a.line ?? 0) - (b.line ?? 0),
      ),
    );
  }
}

/** For a mistake after which the rest of a source cannot be read. */
export function refuse(origin: Origin, message: string): never {
  throw new ConfigError([problemAt(origin, '', message)]);
}

export function childKey(parent: string, key: string): string {
  return parent === '' ? key : `${parent}.${key}`;
}

function problemAt(origin: Origin | undefined, key: string, message: string): ConfigProblem {
  return {
    ...(origin && { source: origin.source }),
    ...(origin?.line !== undefined && { line: origin.line }),
    ...(key !== '' && { key }),
    message,
  };
}
