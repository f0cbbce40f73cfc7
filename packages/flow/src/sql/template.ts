import { types } from 'node:util';
import { Decimal, type Holder, put, SPELLING } from '../formats/data';
import { numberOf, parseJson } from '../formats/json-reader';
import { stringifyJson } from '../formats/json-writer';
import { Misfit } from '../logics/built-in-logics';
import type { Answer, SqlValue, Statement } from './statement';

/** Stands for a value while the text is looked at. */
const SLOT = '\0';
/** Comments, strings and quoted names, of both dialects. */
const NOT_CODE =
  /--[^\n]*|\/\*[^]*?\*\/|\bE'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|`[^`]*`|(?<![\w$])\$([A-Z_]\w*|)\$[^]*?\$\1\$/gi;
const ENDS_TRANSACTIONS = /^(BEGIN|START|COMMIT|END|ROLLBACK|ABORT|SAVEPOINT|RELEASE|PREPARE\s+TRANSACTION)\b/i;
/** Their bodies hold semicolons. */
const HAS_BODY = /^CREATE\s+(OR\s+REPLACE\s+|TEMP\w*\s+)?(TRIGGER|FUNCTION|PROCEDURE|RULE)\b/i;
const MOST_LEVELS = 6;

const checked = new WeakSet<object>();

/** The statement of a script's tagged template. Throws a `Misfit` for one that could never run as it was meant. */
export function statementOf(parts: unknown, values: readonly unknown[], hasArrays = true): Statement {
  if (!Array.isArray(parts) || !('raw' in parts) || parts.length !== values.length + 1)
    throw new Misfit("sql takes a template, so that values are bound: ctx.sql('name')`select ... where id = ${id}`");
  if (!checked.has(parts)) checkText(parts as string[]);
  checked.add(parts);
  const bind = (value: unknown, index: number): SqlValue =>
    Array.isArray(value) && !hasArrays ? stringifyJson(value) : bound(value, `value ${index + 1}`);
  return { parts: [...(parts as string[])], values: values.map(bind) };
}

/** The text with a space for each character of its comments, strings and quoted names. */
export function codeIn(text: string): string {
  return text.replace(NOT_CODE, (found) => ' '.repeat(found.length));
}

function checkText(parts: readonly (string | undefined)[]): void {
  if (parts.includes(undefined))
    throw new Misfit('the statement has a \\ that starts no escape of JavaScript. Write \\\\');
  const code = codeIn(parts.join(SLOT))
    .replace(/^[\s;]+/, '')
    .trimEnd();
  if (code.split(SLOT).length !== parts.length)
    throw new Misfit('a value stands inside quotes or a comment, where it cannot be bound. Remove the quotes');
  if (code === '') throw new Misfit('the statement is empty');
  if (ENDS_TRANSACTIONS.test(code)) throw new Misfit('the flow begins and ends transactions. To roll back, throw');
  if ((HAS_BODY.test(code) ? /;\s*END\s*;\s*[^\s;]/i : /;\s*[^\s;]/).test(code))
    throw new Misfit('sql takes one statement at a time');
  // The driver would wait for ever, or drop the rows.
  if (/^COPY\b[^]*\b(FROM|TO)\s+STD(IN|OUT)\b/i.test(code))
    throw new Misfit('COPY has no STDIN or STDOUT here. Use INSERT, SELECT or a sql: output');
  if (/(?<![\w$])\$\d|[=(,<>]\s*\?(?![|&])/.test(code))
    throw new Misfit('write each value as ${value}, not as a placeholder');
}

/** A value as a driver takes it. `what` names it in an error. */
export function bound(value: unknown, what: string, depth = 0): SqlValue {
  if (value === undefined) throw new Misfit(`${what} is undefined. For NULL, write ?? null`);
  if (typeof value === 'number' && !Number.isFinite(value)) throw new Misfit(`${what} is NaN or infinite`);
  if (typeof value === 'string' && /[\0\p{Cs}]/u.test(value))
    throw new Misfit(`${what} holds a NUL or half of a surrogate pair, which no text column keeps`);
  if (value === null || ['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return value as SqlValue;
  if (value instanceof Decimal) return value.text;
  if (types.isUint8Array(value)) return Buffer.from(value);
  if (types.isDate(value)) return value.toISOString();
  if (Array.isArray(value) && depth < MOST_LEVELS) return value.map((item) => bound(item, what, depth + 1));
  return stringifyJson(value);
}

/** Exact numbers are read as those of JSON are, and are written back as the database spelled them. */
export function rowsOf({ columns, rows, count }: Answer): object[] {
  const twice = columns.find(({ name }, index) => columns.findIndex((other) => other.name === name) !== index);
  if (twice !== undefined) throw new Misfit(`two columns are named ${twice.name}. Rename one with AS`);
  const objects = rows.map((cells) => {
    const row: Holder = {};
    columns.forEach(({ name, kind }, index) => set(row, name, cells[index], kind));
    return row;
  });
  return Object.defineProperty(objects, 'count', { value: count });
}

function set(holder: Holder, key: string, cell: unknown, kind: Answer['columns'][number]['kind']): void {
  let value = cell;
  if (kind !== 'plain' && Array.isArray(cell)) {
    const items: unknown[] = (value = []);
    cell.forEach((item, index) => set(items as unknown as Holder, String(index), item, kind));
  } else if (kind !== 'plain' && typeof cell === 'string') {
    value = kind === 'json' ? parseJson(cell, 1000) : /\d/.test(cell) ? numberOf(cell) : Number(cell);
    if (typeof value === 'number' && String(value) !== cell) put((holder[SPELLING] ??= {}), key, cell);
  }
  put(holder, key, value);
}
