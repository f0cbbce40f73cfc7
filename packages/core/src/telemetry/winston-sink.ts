import { once } from 'node:events';
import { createLogger, format, type Logger as Winston, transports } from 'winston';
import { jsonLine, terminalLine } from './log-format';
import { type LogRecord, type LogSink, RANKS } from './log-record';

/** Writes records through winston: readable on a terminal, JSON lines otherwise. */
export class WinstonSink implements LogSink {
  private readonly winston: Winston;
  private closing: Promise<void> | undefined = undefined;

  constructor() {
    const { isTTY } = process.stdout;
    const colour = isTTY && process.stdout.hasColors();
    const render = isTTY ? (record: LogRecord): string => terminalLine(record, colour) : jsonLine;
    this.winston = createLogger({
      levels: RANKS,
      level: 'trace',
      format: format.printf((info) => render(info.record as LogRecord)),
      // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- winston types it as an interface
      transports: [new transports.Console()],
    });
  }

  write(record: LogRecord): void {
    if (this.closing === undefined) this.winston.log({ level: record.level, message: '', record });
  }

  close(): Promise<void> {
    this.closing ??= once(this.winston.end(), 'finish').then(() => undefined);
    return this.closing;
  }
}
