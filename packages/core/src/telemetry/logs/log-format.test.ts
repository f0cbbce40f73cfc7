import { jsonLine, terminalLine } from './log-format';
import type { LogRecord } from './log-record';

const time = new Date(2024, 0, 2, 3, 4, 5, 6).getTime();
const record: LogRecord = { time, level: 'warn', proc: 'p', message: 'Slow', traceId: 'abc', spanId: 'de' };

it('writes one JSON line, whose own keys no field can replace', () => {
  const line = jsonLine({ ...record, fields: { level: 'forged', text: 'a\nb' } });
  expect(line).not.toContain('\n');
  expect(JSON.parse(line)).toEqual({
    ...{
      time: new Date(time).toISOString(),
      level: 'warn',
      proc: 'p',
      message: 'Slow',
      trace_id: 'abc',
      span_id: 'de',
    },
    ...{ _level: 'forged', text: 'a\nb' },
  });
});

it('writes a readable line for a terminal, in colour only when asked', () => {
  expect(terminalLine({ ...record, fields: { ms: 12 } }, false)).toBe('03:04:05.006 WARN  p Slow ms=12 trace_id=abc');
  expect(terminalLine(record, true)).toContain('\x1b[33mWARN \x1b[0m');
});

it('puts an error, a message that its stack lacks, and its causes below the line', () => {
  const cause = { message: 'renamed', stack: 'Error: inner', cause: 'text' };
  const error = { name: 'Error', message: 'outer', stack: 'Error: outer\n    at f', code: 7, cause };
  expect(
    terminalLine({ ...record, fields: { error } }, false)
      .split('\n')
      .slice(1),
  ).toEqual([
    '    Error: outer',
    '        at f',
    '        {"code":7}',
    '    Caused by: Error: inner',
    '        {"message":"renamed"}',
    '    Caused by: "text"',
  ]);
});

it('lets no text start a line or drive the terminal', () => {
  const text = 'a\r\n\x1b[2J\x9b';
  expect(terminalLine({ ...record, proc: text, message: text, fields: { [text]: text } }, false)).not.toMatch(
    /\p{Cc}/u,
  );
});
