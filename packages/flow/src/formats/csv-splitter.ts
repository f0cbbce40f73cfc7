import { reasonOf } from '../reason';
import { endsInQuotes, isEmptyRow, layoutOf, SAMPLE, SEPARATOR_LINE, separatorIn, writeRow } from './csv-table';
import { encodeLoosely } from './encodings';
import type { FormatSettings } from './format-settings';
import { KEPT, oversized, type Piece, trimmed } from './line-splitter';

const textOf = ({ body }: Piece): string => (typeof body === 'string' ? body : body.toString('latin1'));

/** Makes each row of a CSV stream a document of its own, with the header, so that it can travel alone. */
export class CsvSplitter {
  /** What goes in front of each row, once the header is found. */
  private head: string | undefined = undefined;
  private separator: string | undefined;
  /** Why no row can be read. */
  private defect: string | undefined = undefined;
  private early: Piece[] = [];
  /** A row whose quoted cell is still open. */
  private open: Piece | undefined = undefined;
  private inside = false;

  constructor(
    private readonly settings: FormatSettings,
    private readonly encoding: string,
  ) {
    this.separator = settings.separator;
  }

  /** `last` also settles the header for a stream that has ended, or is about to skip ahead. */
  push(lines: readonly Piece[], last: boolean): Piece[] {
    let rows = lines.flatMap((line) => this.rowEndedBy(line) ?? []);
    if (last && this.open !== undefined) rows.push(this.open);
    if (last) [this.open, this.inside] = [undefined, false];
    if (this.head === undefined) {
      this.early = this.early.concat(rows);
      if (!this.findHeader(last)) return [];
      rows = this.early.splice(0);
    }
    return rows
      .filter((row) => row.defect !== undefined || !isEmptyRow(textOf(row), this.separator))
      .map((row) => this.documentOf(row));
  }

  private rowEndedBy(whole: Piece): Piece | undefined {
    const { open, settings } = this;
    const text = open === undefined ? trimmed(textOf(whole)) : textOf(whole);
    const named = whole.line === 1 ? SEPARATOR_LINE.exec(text)?.[1] : undefined;
    this.separator ??= named;
    if (named !== undefined || (open === undefined && whole.defect === undefined && text.trim() === ''))
      return undefined;
    this.inside = whole.defect === undefined && endsInQuotes(text, this.inside, this.separator);
    // Inside quotes, a carriage return is data.
    const line =
      typeof whole.body === 'string'
        ? { ...whole, body: trimmed(whole.body, open === undefined, !this.inside) }
        : whole;
    let row = open === undefined ? line : { ...open, ...line, body: this.join(open.body, line.body) };
    if (row.body.length > settings.maxSize) {
      row = { ...row, body: Buffer.from(row.body).subarray(0, KEPT), defect: oversized(settings.maxSize) };
      this.inside = false;
    }
    this.open = this.inside ? row : undefined;
    return this.inside ? undefined : row;
  }

  private findHeader(last: boolean): boolean {
    const { early, settings } = this;
    const filled = early.filter((row) => !isEmptyRow(textOf(row)));
    if (filled.length === 0) {
      early.length = 0;
      return false;
    }
    const texts = filled.slice(0, SAMPLE).map(textOf);
    const enough = last || filled.length >= SAMPLE;
    try {
      const { separator, header, regular } = layoutOf(texts, this.separator);
      // A live stream need not wait for a whole sample.
      if (!enough && !(regular && texts.length - header > 1)) return false;
      const found = filled[header] as Piece;
      const names = settings.columns === undefined ? found.body : writeRow(settings.columns.split(','), separator);
      if (typeof names !== 'string')
        throw new Error(
          `its header is not ${this.encoding.toUpperCase()}. Name its code page, as in encoding=windows-1252`,
        );
      if (names === found.body) early.splice(0, early.indexOf(found) + 1);
      this.separator = separator;
      const plain = new Set(names.match(/[,;\t|]/g)).size === 1 && separatorIn(names) === separator;
      this.head = plain ? names : `sep=${separator}\n${names}`;
    } catch (error) {
      if (!enough && this.separator === undefined) return false;
      [this.head, this.defect] = ['', reasonOf(error)];
    }
    return true;
  }

  private documentOf(row: Piece): Piece {
    const defect = row.defect ?? this.defect;
    return defect === undefined ? { ...row, body: this.join(this.head ?? '', row.body) } : { ...row, defect };
  }

  private join(first: Piece['body'], second: Piece['body']): Piece['body'] {
    if (typeof first === 'string' && typeof second === 'string') return `${first}\n${second}`;
    return Buffer.concat(
      [first, '\n', second].map((part) => (typeof part === 'string' ? encodeLoosely(part, this.encoding) : part)),
    );
  }
}
