import type * as CsvParse from 'csv-parse/sync';
import type { FormatSettings } from './format-settings';

const SEPARATORS = [',', ';', '\t', '|'];
/** Rows that the separator and the header are judged by. */
export const SAMPLE = 10;
/** Excel's way to name the separator. */
export const SEPARATOR_LINE = /^sep=(.)$/;

export interface Table {
  readonly separator: string;
  readonly columns: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

/** Whether a line ends inside a quoted cell. A quote opens one only at the start of a cell, so 5" is text. */
export function endsInQuotes(line: string, inside: boolean, separator?: string): boolean {
  let [quoted, closedAt] = [inside, -2];
  for (let at = line.indexOf('"'); at >= 0; at = line.indexOf('"', at + 1)) {
    const before = line[at - 1] ?? '';
    if (quoted) [quoted, closedAt] = [false, at];
    else
      quoted =
        at === 0 ||
        at === closedAt + 1 ||
        (separator === undefined ? SEPARATORS.includes(before) : before === separator);
  }
  return quoted;
}

export function isEmptyRow(row: string): boolean {
  return /^[\s,;|]*$/.test(row);
}

/** Joins the lines of quoted cells, and leaves out empty rows. The last row may still be `open`. */
export function rowsOf(lines: readonly string[], separator?: string): { rows: string[]; open: boolean } {
  const rows: string[] = [];
  let open = false;
  for (const line of lines) {
    if (open) rows.push(`${String(rows.pop())}\n${line}`);
    else if (!isEmptyRow(line)) rows.push(line);
    open = endsInQuotes(line, open, separator);
  }
  return { rows, open };
}

export function cellsOf(row: string, delimiter: string): string[] {
  if (!row.includes('"')) return row.split(delimiter);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most flows read no CSV
  const { parse } = require('csv-parse/sync') as typeof CsvParse;
  try {
    return parse(row, { delimiter, relax_quotes: true, record_delimiter: '\n' })[0] ?? [];
  } catch {
    throw new Error('a quoted cell is not closed');
  }
}

/** The separator, and which of the first rows is the header. Above it there may be titles, of one cell each. */
export function layoutOf(
  rows: readonly string[],
  given: string | undefined,
): { separator: string; header: number; regular: boolean } {
  const candidates = (given === undefined ? SEPARATORS : [given]).flatMap((separator) => {
    const table = rows.slice(0, SAMPLE).map((row) => {
      try {
        return cellsOf(row, separator);
      } catch {
        return [row];
      }
    });
    const header = table.findIndex((cells) => cells.filter((cell) => cell.trim() !== '').length > 1);
    const fitting = table.slice(header).filter((cells) => cells.length === table[header]?.length).length;
    if (header < 0 || (header > 0 && fitting < 2)) return [];
    return { separator, header, regular: fitting === table.length - header, fitting };
  });
  const [best, next] = candidates.sort(
    (a, b) => Number(b.regular) - Number(a.regular) || b.fitting - a.fitting || a.header - b.header,
  );
  if (best !== undefined && next?.header === best.header && next.fitting === best.fitting) {
    throw new Error(`its cells may be separated by ${best.separator} or by ${next.separator}. Name one with separator`);
  }
  return best ?? { separator: given ?? ',', header: 0, regular: false };
}

let lastHeader = { row: '', separator: ',' };

/** The separator that a header shows by itself. The rows of a stream all ask about the same one. */
export function separatorIn(row: string): string {
  if (row !== lastHeader.row) lastHeader = { row, separator: layoutOf([row], undefined).separator };
  return lastHeader.separator;
}

/** Reads a whole CSV text. A column with no name is `column_N`, and a name that repeats gets `_2`. */
export function readTable(text: string, settings: Pick<FormatSettings, 'separator' | 'columns'>): Table {
  const lines = text.split(/\r?\n/);
  const named = SEPARATOR_LINE.exec(lines[0] ?? '')?.[1];
  const given = named ?? settings.separator;
  const { rows } = rowsOf(lines.slice(named === undefined ? 0 : 1), given);
  // One row is what a stream gives. Its header alone settles the separator.
  const { separator, header } =
    rows.length === 2 ? { separator: given ?? separatorIn(rows[0] ?? ''), header: 0 } : layoutOf(rows, given);
  const [first = [], ...rest] = rows.slice(settings.columns ? 0 : header).map((row) => cellsOf(row, separator));
  const names = settings.columns?.split(',') ?? first;
  const body = names.join() === first.join() ? rest : [first, ...rest];
  const width = names.findLastIndex((name) => name.trim() !== '') + 1;
  for (const { length } of body.filter((cells) => cells.length < width || cells.slice(names.length).some(Boolean))) {
    throw new Error(`a row has ${length} cells, and the header has ${names.length}`);
  }
  // Spreadsheets leave empty columns at the end.
  const used = names.findLastIndex((_, index) => index < width || body.some((cells) => cells[index])) + 1;
  return { separator, columns: distinct(names.slice(0, used)), rows: body };
}

function distinct(names: readonly string[]): string[] {
  const taken = new Set<string>();
  for (const [index, written] of names.entries()) {
    const base = written.trim() || `column_${index + 1}`;
    let name = base;
    for (let count = 2; taken.has(name); count++) name = `${base}_${count}`;
    taken.add(name);
  }
  return [...taken];
}

export function writeRow(cells: readonly string[], separator: string): string {
  const quote = (cell: string): string =>
    /["\r\n]/.test(cell) || cell.includes(separator) ? `"${cell.replaceAll('"', '""')}"` : cell;
  const row = cells.map(quote).join(separator);
  // Bare, it would be skipped as an empty row.
  return isEmptyRow(row) ? cells.map((cell) => `"${cell}"`).join(separator) : row;
}
