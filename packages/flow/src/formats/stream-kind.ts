import { cellsOf, endsInQuotes, isEmptyRow, layoutOf, SAMPLE, SEPARATOR_LINE } from './csv-table';
import type { Format } from './format';
import { BINARY, sniffDocument } from './sniff';

const COLUMN_NAME = /^ ?[\p{L}_#@][^.!?]{0,60}\.?$|^[\w.]*[a-z][\w.]*$|^$/iu;

/** The format of a stream from its start. Undefined asks for more, unless this is `all` there is to judge by. */
export function formatOfStream(start: string, named: Format | undefined, all: boolean): Format | undefined {
  if (named !== undefined && named !== 'JSON') return named;
  if (named === undefined && BINARY.test(start)) return 'RAW';
  const lines = start.split(/\r\n|\r|\n/);
  const rows = (all ? lines : lines.slice(0, -1)).filter((line) => !isEmptyRow(line));
  const [first] = rows;
  if (first === undefined) return all ? (named ?? 'TEXT') : undefined;
  const document = named ?? sniffDocument(start) ?? sniffDocument(first);
  if (document === 'XML') return document;
  if (document === 'JSON') {
    if (!isJson(first)) return document;
    // A pipe's first line must not wait for a second. A file that is called JSON is one document, unless it has more.
    return rows.length > 1 || (named === undefined && !all) ? 'JSONL' : all ? document : undefined;
  }
  if (SEPARATOR_LINE.test(first)) return 'CSV';
  const table = wholeRows(rows.slice(0, 10 * SAMPLE));
  const header = headerRow(table.slice(0, SAMPLE));
  if (header === undefined) return 'TEXT';
  return table.length > header + 1 ? 'CSV' : all ? 'TEXT' : undefined;
}

/** Joins the lines of quoted cells, and leaves out a last row that is still open. */
function wholeRows(lines: readonly string[]): string[] {
  const rows: string[] = [];
  let open: string | undefined;
  for (const line of lines) {
    const row = open === undefined ? line : `${open}\n${line}`;
    open = endsInQuotes(line, open !== undefined) ? row : undefined;
    if (open === undefined) rows.push(row);
  }
  return rows;
}

function isJson(line: string): boolean {
  try {
    JSON.parse(line);
    return true;
  } catch {
    return false;
  }
}

/** Where the header is, if the rows look like a table. Prose has a space after its commas, and a log has no names. */
function headerRow(rows: readonly string[]): number | undefined {
  try {
    const { separator, header, regular } = layoutOf(rows, undefined);
    const names = cellsOf(rows[header] ?? '', separator);
    const prose = names.slice(1).every((name) => name.startsWith(' '));
    return regular && !prose && names.every((name) => COLUMN_NAME.test(name)) ? header : undefined;
  } catch {
    return undefined;
  }
}
