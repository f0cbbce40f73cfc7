import type { LogLevel } from '../../config/observability-settings';

/** The level of a line. */
export type Severity = Exclude<LogLevel, 'off'>;

/**
 * Writes log lines. Inject it into a plain provider; a processor has its own as `ctx.logger`.
 * `details` is an object of fields, or any other value. Nothing is formatted for a level that is off.
 */
export abstract class Logger {
  abstract isEnabled(level: Severity): boolean;
  abstract log(level: Severity, message: unknown, details?: unknown): void;

  trace(message: unknown, details?: unknown): void {
    this.log('trace', message, details);
  }

  debug(message: unknown, details?: unknown): void {
    this.log('debug', message, details);
  }

  info(message: unknown, details?: unknown): void {
    this.log('info', message, details);
  }

  warn(message: unknown, details?: unknown): void {
    this.log('warn', message, details);
  }

  error(message: unknown, details?: unknown): void {
    this.log('error', message, details);
  }
}
