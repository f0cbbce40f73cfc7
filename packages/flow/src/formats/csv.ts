import { readTable, writeRow } from './csv-table';
import { type Holder, keysOf, LAYOUT, put, scalarText, SPELLING, tooDeep } from './data';
import type { FormatSettings } from './format-settings';

/** One object for one row, and otherwise an array. Every value is text. */
export function parseCsv(text: string, settings: FormatSettings): unknown {
  const { columns, rows } = readTable(text, settings);
  // An object lists such keys first.
  const numbered = columns.some((name) => /^\d+$/.test(name));
  const records = rows.map((cells) => {
    const record: Holder = numbered ? { [LAYOUT]: columns } : {};
    columns.forEach((name, index) => put(record, name, cells[index] ?? ''));
    return record;
  });
  return records.length === 1 ? records[0] : records;
}

/** A header and a row for each record. Nested keys are joined with dots, and items count from 1. */
export function stringifyCsv(data: unknown, { separator = ',', formulas, maxDepth }: FormatSettings): string {
  const records = (Array.isArray(data) ? (data as unknown[]) : [data]).map((record) => {
    const cells = new Map<string, string>();
    const add = (path: string, value: unknown, spelling: string | undefined, depth: number): void => {
      const text = scalarText(value, spelling);
      if (depth > maxDepth) throw tooDeep(maxDepth);
      if (text !== undefined) {
        const column = path || 'value';
        if (cells.has(column)) throw new Error(`two values would go to the column ${column}`);
        cells.set(column, text);
        return;
      }
      const holder = value as Holder;
      for (const key of keysOf(holder)) {
        const name = Array.isArray(holder) ? String(Number(key) + 1) : key;
        add(depth === 0 ? name : `${path}.${name}`, holder[key], holder[SPELLING]?.[key], depth + 1);
      }
    };
    add('', record, undefined, 0);
    return cells;
  });
  const columns = [...new Set(records.flatMap((cells) => [...cells.keys()]))];
  if (columns.length === 0 && records.length > 0) throw new Error('it has no value for a row');
  const rows =
    records.length === 0 ? [] : [columns, ...records.map((cells) => columns.map((name) => cells.get(name) ?? ''))];
  return rows.map((cells) => writeRow(formulas ? cells : cells.map(asText), separator)).join('\n');
}

/** A spreadsheet would run it. A signed number is left alone. */
function asText(cell: string): string {
  return /^[=+\-@\t\r]/.test(cell) && !/^[+-]\d[\d.,]*(e[+-]?\d+)?$/i.test(cell) ? `'${cell}` : cell;
}
