import { DEEPEST, type Holder, keysOf, LAYOUT, scalarText, SPELLING, tooDeep } from './data';

/** One line, unless `indent` is given. Numbers are written as they were read. */
export function stringifyJson(data: unknown, indent = 0): string {
  return indent === 0 && isPlain(data, 0) ? JSON.stringify(data) : write(data, undefined, ' '.repeat(indent), 0);
}

/** Whether the native writer gives the same. */
function isPlain(value: unknown, depth: number): boolean {
  if (typeof value !== 'object')
    return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
  if (value === null) return true;
  const holder = value as Holder;
  if (depth > DEEPEST || holder[SPELLING] !== undefined || holder[LAYOUT] !== undefined) return false;
  if (Array.isArray(value)) return value.every((item) => isPlain(item, depth + 1));
  if (value.constructor !== Object) return false;
  for (const key in holder) if (typeof holder[key] !== 'string' && !isPlain(holder[key], depth + 1)) return false;
  return true;
}

function write(value: unknown, spelling: string | undefined, step: string, depth: number): string {
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'string') return JSON.stringify(value);
  const text = scalarText(value, spelling);
  const holder = value as Holder & { toJSON?: () => unknown };
  if (text !== undefined) return holder.toJSON === undefined ? text : `"${text}"`;
  if (depth > DEEPEST) throw tooDeep(DEEPEST);
  if (typeof holder.toJSON === 'function') return write(holder.toJSON(), undefined, step, depth + 1);

  const isList = Array.isArray(value);
  const margin = step === '' ? '' : `\n${step.repeat(depth)}`;
  let body = '';
  for (const key of isList ? Array.from(value.keys(), String) : keysOf(holder)) {
    if (!isList && holder[key] === undefined) continue;
    const label = isList ? '' : `${JSON.stringify(key)}:${step && ' '}`;
    body += (body && ',') + margin + step + label + write(holder[key], holder[SPELLING]?.[key], step, depth + 1);
  }
  return (isList ? '[' : '{') + (body && body + margin) + (isList ? ']' : '}');
}
