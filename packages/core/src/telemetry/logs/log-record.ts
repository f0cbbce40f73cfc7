import type { LogLevel } from '../../config/observability-settings';
import type { Severity } from './logger';

/** A log line, as plain data that is safe to print. */
export interface LogRecord {
  /** Milliseconds since the epoch. */
  readonly time: number;
  readonly level: Severity;
  /** The processor that wrote it. Absent for the application's own lines. */
  readonly proc?: string;
  readonly message: string;
  /** The trace and the span that were active, while traces are on. */
  readonly traceId?: string;
  readonly spanId?: string;
  readonly fields?: Readonly<Record<string, unknown>>;
}

/** Where records go. */
export interface LogSink {
  write(record: LogRecord): void;
  /** Resolves when every record is out. */
  close(): Promise<void>;
}

/** A line is written when its rank is at most that of the configured level. */
export const RANKS: Record<LogLevel, number> = { off: -1, error: 0, warn: 1, info: 2, debug: 3, trace: 4 };
