import { suggest } from '@prosa/core';
import type { TableSettings } from '../endpoints/sql-scheme';
import { textOf } from '../formats/codec';
import { Decimal, type Holder, scalarText, SPELLING } from '../formats/data';
import { numberOf, parseJson } from '../formats/json-reader';
import { stringifyJson } from '../formats/json-writer';
import type { FlowMessage } from '../message';
import type { Column, SqlValue } from './statement';
import { timeFor } from './table-times';
import { bound } from './template';

const RECORD_FIELDS = /^record_(id|type|time|value|key)$/;
const NUMBER = /^[+-]?(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

/** The values that a row gives. */
export type Row = Map<Column, SqlValue>;

/** Turns messages into the rows of one table. Its errors name a field, and never a value. */
export class TableRows {
  private readonly byName = new Map<string, Column>();
  private readonly midColumn: Column | undefined;

  constructor(
    private readonly settings: TableSettings,
    private readonly columns: readonly Column[],
  ) {
    for (const column of columns) this.byName.set(column.name.toLowerCase(), column);
    for (const column of columns) this.byName.set(column.name, column);
    this.midColumn = settings.midColumn === undefined ? undefined : this.require(settings.midColumn);
  }

  /** In any letter case. */
  require(name: string): Column {
    const column = this.find(name);
    if (column !== undefined) return column;
    throw new Error(
      `the table has no column ${name}. ${suggest(
        name,
        this.columns.map((each) => each.name),
      )}`,
    );
  }

  of(message: FlowMessage): Row[] {
    const data = parseJson(textOf(message), this.settings.maxDepth);
    const { MID = '' } = message.attributes;
    return (Array.isArray(data) ? (data as unknown[]) : [data]).map((item, index) => {
      if (typeof item !== 'object' || item === null || Array.isArray(item) || item instanceof Decimal)
        throw new Error('a row must be an object, with a field for each column');
      const row = this.rowOf(item as Holder);
      if (this.midColumn !== undefined) row.set(this.midColumn, index === 0 ? MID : `${MID}#${index + 1}`);
      return row;
    });
  }

  private find(name: string): Column | undefined {
    return this.byName.get(name) ?? this.byName.get(name.toLowerCase()) ?? this.byName.get(name.trim().toLowerCase());
  }

  private rowOf(fields: Holder): Row {
    const row: Row = new Map();
    for (const name in fields) {
      const mayLack = this.settings.unknownFields === 'ignore' || RECORD_FIELDS.test(name);
      const column = mayLack ? this.find(name) : this.require(name);
      if (column === undefined) continue;
      if (row.has(column)) throw new Error(`two fields would go to the column ${column.name}`);
      row.set(column, valueFor(column, name, fields[name], fields[SPELLING]?.[name]));
    }
    if (row.size === 0) throw new Error('none of its fields is a column of the table');
    return row;
  }
}

function valueFor(column: Column, name: string, value: unknown, spelling: string | undefined): SqlValue {
  const { kind } = column;
  // Empty text is how CSV writes what is missing.
  if (value === null || (typeof value === 'string' && kind !== 'text' && kind !== 'bytes' && value.trim() === ''))
    return null;
  if (kind === 'json') return spelling ?? (isDocument(value) ? value : stringifyJson(value));
  if (kind === 'array' && Array.isArray(value)) return itemsOf(column, value, name);
  const text = scalarText(value, spelling);
  if (text === undefined) return stringifyJson(value);
  if (kind === 'text') return bound(text, name);
  if (kind === 'bytes') {
    if (typeof value !== 'string' || text.length % 4 > 0 || !BASE64.test(text))
      throw new Error(`${name} must be bytes, or base64`);
    return Buffer.from(text, 'base64');
  }
  const trimmed = text.trim();
  if (kind === 'date' || kind === 'timestamp' || kind === 'instant')
    return name === 'record_time' && typeof value === 'number'
      ? new Date(value).toISOString()
      : timeFor(kind, name, trimmed);
  if (kind === 'boolean' && /^(true|false)$/i.test(trimmed)) return /^t/i.test(trimmed);
  if (typeof value === 'boolean') return value;
  if (kind === 'integer' || kind === 'decimal' || kind === 'float') return numberFor(column, name, trimmed);
  if (!column.isNarrow || !NUMBER.test(trimmed)) return bound(value, name);
  // Under a type that it does not know, such as STRING, SQLite makes a number of all that looks like one.
  if (/^(\+|-?0\d)/.test(trimmed)) throw new Error(`SQLite would take ${name} for a number. Make its column TEXT`);
  return numberFor(column, name, trimmed);
}

/** Text that holds a JSON object or array, as a cell of CSV does. */
function isDocument(value: unknown): value is string {
  try {
    return typeof value === 'string' && /^\s*[[{]/.test(value) && JSON.parse(value) !== undefined;
  } catch {
    return false;
  }
}

function itemsOf(column: Column, list: unknown[], name: string): SqlValue[] {
  const spellings = (list as unknown as Holder)[SPELLING];
  return list.map((item, index) => {
    if (Array.isArray(item)) return itemsOf(column, item, name);
    const value = spellings?.[index] ?? bound(item, name);
    return column.scale === undefined || value === null ? value : numberFor(column, name, String(value));
  });
}

/** Refuses what the column would round. A float takes the nearest to a fraction, as it must for 0.1. */
function numberFor({ kind, scale, isNarrow, isSingle }: Column, name: string, text: string): SqlValue {
  const parts = NUMBER.exec(text);
  if (parts === null) throw new Error(`${name} must be a number, with a point for decimals and no other separator`);
  const [, whole = '', fraction = '', exponent = '0'] = parts;
  const digits = whole + fraction;
  let significant = digits.length;
  while (digits[significant - 1] === '0') significant--;
  const decimals = significant === 0 ? -Infinity : significant - whole.length - Number(exponent);
  const most = kind === 'integer' ? 0 : scale;
  if (most !== undefined && decimals > most)
    throw new Error(
      most < 0
        ? `${name} is no multiple of ${10 ** -most}, to which its column rounds`
        : `${name} has ${decimals} decimals, and its column keeps ${most}`,
    );
  if (kind === 'float') {
    const nearest = isSingle ? Math.fround(Number(text)) : Number(text);
    if (!Number.isFinite(nearest) || (/^[+-]?\d+$/.test(text) && BigInt(nearest) !== BigInt(text)))
      throw new Error(`${name} has more digits than its column keeps, which is a float`);
    return isNarrow ? nearest : text;
  }
  const exact = numberOf(kind === 'integer' ? text.replace(/^\+|(?<=\d)\.0*$/g, '') : text.replace(/^\+/, ''));
  if (!isNarrow) return kind === 'integer' ? bound(exact, name) : text;
  if (typeof exact === 'number' || (typeof exact === 'bigint' && BigInt.asIntN(64, exact) === exact)) return exact;
  throw new Error(`${name} has more digits than SQLite keeps in a number. Make its column TEXT`);
}
