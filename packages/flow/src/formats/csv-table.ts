import type * as CsvParse from 'csv-parse/sync';
import { reasonOf } from '../reason';
import type { FormatSettings } from './format-settings';

const SEPARATORS = [',', ';', '\t', '|'];
/** Rows that the separator and the header are judged by. */
export const SAMPLE = 10;
/** Excel's way to name the separator. */
export const SEPARATOR_LINE = /^sep=(.)\r?$/;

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

/** With no separator given, whether it is empty under any of the usual ones. */
export function isEmptyRow(row: string, separator?: string): boolean {
  return separator === undefined ? /^[\s,;|]*$/.test(row) : row.replaceAll(separator, '').trim() === '';
}

export function cellsOf(row: string, delimiter: string): string[] {
  if (!row.includes('"')) return row.split(delimiter);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most flows read no CSV
  const { parse } = require('csv-parse/sync') as typeof CsvParse;
  try {
    // Over several lines, a stray quote would swallow whole rows.
    return parse(row, { delimiter, relax_quotes: !row.includes('\n'), record_delimiter: '\n' })[0] ?? [];
  } catch {
    throw new Error('a quoted cell is not closed');
  }
}

/** The first row that is no title, or -1. Taking a row for a title loses it, so the row below must look like names. */
function headerIn(table: readonly string[][]): number {
  const header = table.findIndex((cells) => cells.slice(1).some((cell) => cell.trim() !== ''));
  const [first = [], names = []] = [table[0], table[header]];
  if (header <= 0) return header;
  if (first.length > 1) return names.some((name) => /^[\d\s.,-]+$/.test(name) && /\d/.test(name)) ? 0 : header;
  // As in "Smith, John", in a file of one column.
  return names.slice(1).every((name) => name.startsWith(' ')) ? -1 : header;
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
    const header = headerIn(table);
    const fitting = table.slice(header).filter((cells) => cells.length === table[header]?.length).length;
    if (header < 0 || (header > 0 && fitting <= Math.max(1, header - 1))) return [];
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
  const lines = text.split(text.includes('\n') || text.includes('"') ? '\n' : '\r');
  const named = SEPARATOR_LINE.exec(lines[0] ?? '')?.[1];
  const given = named ?? settings.separator;
  const all: { row: string; line: number }[] = [];
  let inside = false;
  for (const [index, line] of lines.entries()) {
    if (index === 0 && named !== undefined) continue;
    const open = inside ? all.pop() : undefined;
    inside = endsInQuotes(line, inside, given);
    // Inside quotes, a carriage return is data.
    const part = inside ? line : line.replace(/\r$/, '');
    all.push(open === undefined ? { row: part, line: index + 1 } : { row: `${open.row}\n${part}`, line: open.line });
  }
  const filled = all.filter(({ row }) => !isEmptyRow(row));
  // One row is what a stream gives. Its header alone settles the separator.
  const alone = all.length === 2;
  const { separator, header } = alone
    ? { separator: given ?? separatorIn(all[0]?.row ?? ''), header: 0 }
    : layoutOf(
        filled.map(({ row }) => row),
        given,
      );
  const from = settings.columns ? 0 : (filled[header]?.line ?? 0);
  const rows = all.filter(({ row, line }) => line >= from && !isEmptyRow(row, separator));
  // The lines of a stream's row are not those of its file.
  const refuse = (line: number | undefined, cause: string): never => {
    throw new Error(alone ? cause : `line ${String(line)}: ${cause}`);
  };
  const table = rows.map(({ row, line }) => {
    try {
      return cellsOf(row, separator);
    } catch (error) {
      return refuse(line, reasonOf(error));
    }
  });
  const names = settings.columns?.split(',') ?? table[0] ?? [];
  const skipped = names.join() === table[0]?.join() ? 1 : 0;
  const body = table.slice(skipped);
  const width = names.findLastIndex((name) => name.trim() !== '') + 1;
  const misfit = body.findIndex((cells) => cells.length < width || cells.slice(names.length).some(Boolean));
  if (misfit >= 0)
    refuse(
      rows[misfit + skipped]?.line,
      `a row has ${String(body[misfit]?.length)} cells, and the header has ${names.length}`,
    );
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
  // Bare, it would be skipped as an empty row, or taken for the separator's line.
  return isEmptyRow(row) || isEmptyRow(row, separator) || SEPARATOR_LINE.test(row)
    ? cells.map((cell) => `"${cell}"`).join(separator)
    : row;
}
