import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Writable } from 'node:stream';
import { createLogger, format, type transport, transports } from 'winston';
import { ConfigError } from '../../config/config-error';
import { messageOf } from '../../thrown';
import { jsonLine, terminalLine } from './log-format';
import { type LogRecord, type LogSink, RANKS } from './log-record';

/** Standard output: readable on a terminal, JSON lines otherwise. */
export function stdoutSink(): LogSink {
  return consoleSink(process.stdout, []);
}

/** The same on standard error, for a command whose standard output is its result. */
export function stderrSink(): LogSink {
  return consoleSink(process.stderr, Object.keys(RANKS));
}

function consoleSink(stream: NodeJS.WriteStream, stderrLevels: string[]): LogSink {
  const { isTTY } = stream;
  const colour = isTTY && stream.hasColors();
  const render = isTTY ? (record: LogRecord): string => terminalLine(record, colour) : jsonLine;
  return winstonSink(new transports.Console({ stderrLevels }), render);
}

/** Appends JSON lines. Each is written before the call returns: winston's own file transport loses the last ones. */
export function fileSink(path: string, onFailure: (error: unknown) => void): LogSink {
  let file: number;
  try {
    mkdirSync(dirname(path), { recursive: true });
    file = openSync(path, 'a', 0o640);
  } catch (error) {
    throw new ConfigError([{ key: 'observability.logs.file', message: `cannot be opened: ${messageOf(error)}` }]);
  }
  let failing = false;
  const stream = new Writable({
    write(line: Buffer, _encoding, done): void {
      const wasFailing = failing;
      try {
        writeFileSync(file, line);
        failing = false;
      } catch (error) {
        failing = true;
        if (!wasFailing) onFailure(error);
      }
      done();
    },
  });
  const sink = winstonSink(new transports.Stream({ stream, eol: '\n' }), jsonLine);
  return { ...sink, close: () => sink.close().then(() => closeSync(file)) };
}

function winstonSink(output: transport, render: (record: LogRecord) => string): LogSink {
  const winston = createLogger({
    levels: RANKS,
    level: 'trace',
    format: format.printf((info) => render(info.record as LogRecord)),
    transports: [output],
  });
  let open = true;
  return {
    write: (record): void => {
      if (open) winston.log({ level: record.level, message: '', record });
    },
    close: async (): Promise<void> => {
      open = false;
      await once(winston.end(), 'finish');
    },
  };
}
