import type { LogRecord } from './log-record';
import type { Severity } from './logger';

const COLOURS: Record<Severity, number> = { error: 31, warn: 33, info: 32, debug: 34, trace: 90 };

/** One JSON object. A field cannot take the place of the line's own keys. */
export function jsonLine({ time, level, proc, message, traceId, spanId, fields }: LogRecord): string {
  const head = { time: new Date(time).toISOString(), level, proc, message, trace_id: traceId, span_id: spanId };
  if (fields === undefined) return JSON.stringify(head);
  const rest = Object.entries(fields).map(
    ([key, value]) => [Object.hasOwn(head, key) ? `_${key}` : key, value] as const,
  );
  return JSON.stringify({ ...head, ...Object.fromEntries(rest) });
}

/** A line for people, followed by the stack and causes of any error. */
export function terminalLine({ time, level, proc, message, traceId, fields }: LogRecord, colour: boolean): string {
  const paint = (code: number, text: string): string => (colour ? `\x1b[${code}m${text}\x1b[0m` : text);
  const clock = new Date(time);
  const parts = [
    paint(90, `${clock.toTimeString().slice(0, 8)}.${String(clock.getMilliseconds()).padStart(3, '0')}`),
    paint(COLOURS[level], level.toUpperCase().padEnd(5)),
    paint(36, printable(proc ?? 'main')),
    printable(message),
  ];
  const below: string[] = [];
  for (const [key, value] of Object.entries(fields ?? {})) {
    if (isLoggedError(value)) below.push(...errorLines(value));
    else parts.push(paint(90, `${printable(key)}=`) + printable(JSON.stringify(value)));
  }
  if (traceId !== undefined) parts.push(paint(90, `trace_id=${traceId}`));
  return [parts.join(' '), ...below.map((line) => `    ${printable(line)}`)].join('\n');
}

interface LoggedError {
  readonly stack: string;
  readonly [key: string]: unknown;
}

function isLoggedError(value: unknown): value is LoggedError {
  return typeof value === 'object' && value !== null && 'stack' in value && typeof value.stack === 'string';
}

/** The stack, properties and causes of an error that `loggable` has copied. */
export function errorLines(error: unknown, prefix = ''): string[] {
  if (!isLoggedError(error)) return [prefix + JSON.stringify(error)];
  const { stack, cause, message } = error;
  // The stack keeps the message that the error was made with.
  const shown = [
    'name',
    'stack',
    'cause',
    ...(typeof message === 'string' && stack.includes(message) ? ['message'] : []),
  ];
  const rest = Object.entries(error).filter(([key]) => !shown.includes(key));
  return [
    ...(prefix + stack).split('\n'),
    ...(rest.length > 0 ? [`    ${JSON.stringify(Object.fromEntries(rest))}`] : []),
    ...(cause === undefined ? [] : errorLines(cause, 'Caused by: ')),
  ];
}

/** Text from outside must not start a line of its own, or drive the terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) =>
    character === '\n' ? '\\n' : `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}
