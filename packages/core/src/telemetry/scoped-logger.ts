import type { LogLevel } from '../config/observability-settings';
import { isError, messageOf } from '../thrown';
import { type LogSink, RANKS } from './log-record';
import { loggable } from './loggable';
import { Logger, type Severity } from './logger';

/** The logger of one processor, or of the application. */
export class ScopedLogger extends Logger {
  private readonly rank: number;

  constructor(
    private readonly sink: LogSink,
    level: LogLevel,
    private readonly proc: string | undefined,
  ) {
    super();
    this.rank = RANKS[level];
  }

  isEnabled(level: Severity): boolean {
    return RANKS[level] <= this.rank;
  }

  log(level: Severity, message: unknown, details?: unknown): void {
    if (!this.isEnabled(level)) return;
    const isText = typeof message !== 'object' || message === null;
    const fields = { ...(isText ? {} : fieldsOf(message)), ...fieldsOf(details) };
    this.sink.write({
      time: Date.now(),
      level,
      ...(this.proc === undefined ? {} : { proc: this.proc }),
      message: isText || isError(message) ? messageOf(message) : '',
      ...(Object.keys(fields).length === 0 ? {} : { fields }),
    });
  }
}

function fieldsOf(details: unknown): object {
  if (details === undefined) return {};
  const copy = loggable(details);
  if (isError(details)) return { error: copy };
  return isPlain(details) && isPlain(copy) ? copy : { data: copy };
}

function isPlain(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
