import type { SpanContext } from '@opentelemetry/api';
import { isPlainObject } from '../../config/shape';
import { isError, messageOf } from '../../thrown';
import type { Redactor } from '../secrets/redactor';
import { type LogRecord, RANKS } from './log-record';
import { loggable } from './loggable';
import { Logger, type Severity } from './logger';

/** What all the loggers of a thread share. */
export interface LogContext {
  /** The rank of the most talkative output. */
  readonly rank: number;
  readonly redactor: Redactor;
  activeSpan(): SpanContext | undefined;
  write(record: LogRecord): void;
}

/** The logger of one processor, or of the application. */
export class ScopedLogger extends Logger {
  constructor(
    private readonly context: LogContext,
    private readonly proc: string | undefined,
  ) {
    super();
  }

  isEnabled(level: Severity): boolean {
    return RANKS[level] <= this.context.rank;
  }

  log(level: Severity, message: unknown, details?: unknown): void {
    if (!this.isEnabled(level)) return;
    const isText = typeof message !== 'object' || message === null;
    const fields = { ...(isText ? {} : this.fieldsOf(message)), ...this.fieldsOf(details) };
    const span = this.context.activeSpan();
    this.context.write({
      time: Date.now(),
      level,
      ...(this.proc === undefined ? {} : { proc: this.proc }),
      message: isText || isError(message) ? this.textOf(message) : '',
      ...(span === undefined ? {} : { traceId: span.traceId, spanId: span.spanId }),
      ...(Object.keys(fields).length === 0 ? {} : { fields }),
    });
  }

  /** Keeps an object that holds a logger from showing the whole application behind it. */
  toJSON(): string {
    return '[Logger]';
  }

  private textOf(message: unknown): string {
    try {
      return this.context.redactor.text(messageOf(message));
    } catch {
      // An error's `message` can be anything, and logging a failure must not cause another.
      return '[Unreadable]';
    }
  }

  private fieldsOf(details: unknown): object {
    if (details === undefined) return {};
    const copy = loggable(details, this.context.redactor);
    if (isError(details)) return { error: copy };
    return isPlainObject(details) && isPlainObject(copy) ? copy : { data: copy };
  }
}
