import { brand } from '../brand';

/** One mistake in the configuration. It never holds the value, which may be a secret. */
export interface ConfigProblem {
  /** A file, an environment variable or a flag. Absent when nothing was written, as for a missing section. */
  readonly source?: string;
  readonly line?: number;
  /** The whole path, such as `inj-1.max_speed`. Absent when the file itself is at fault. */
  readonly key?: string;
  /** The cause and the way out. */
  readonly message: string;
}

/** The configuration is wrong. The message is the whole report, one mistake a line. */
export class ConfigError extends Error {
  static {
    brand(this, 'ConfigError');
  }

  readonly problems: readonly ConfigProblem[];

  constructor(problems: readonly ConfigProblem[]) {
    super(problems.map(formatProblem).join('\n'));
    this.problems = problems;
  }
}

export function formatProblem({ source, line, key, message }: ConfigProblem): string {
  const place = source !== undefined && line !== undefined ? `${source}:${line}` : source;
  const text = `${place === undefined ? '' : `${place}  `}${key ? `${key}: ` : ''}${message}`;
  // A key may hold a line break or an invisible character, which would hide the mistake or split its line.
  return text.replace(/[\p{C}\p{Zl}\p{Zp}\u00a0]/gu, (char) => `\\u{${char.codePointAt(0)?.toString(16) ?? ''}}`);
}
