import { CsvSplitter } from './csv-splitter';
import { detectEncoding, isEncoding, readLoosely, UTF8 } from './encodings';
import type { Format } from './format';
import type { FormatSettings } from './format-settings';
import { KEPT, LineSplitter, oversized, type Piece } from './line-splitter';
import { formatOfStream } from './stream-kind';

export type { Piece };

/** Bytes that the format of a stream is judged by, at most. */
const HEAD = 256 * 1024;

/** Cuts a stream into messages: one for a JSON, XML or RAW document, and one for each row of the other formats. */
export class Splitter {
  /** Undefined until enough has come to tell. */
  format: Format | undefined = undefined;
  private held: Buffer[] = [];
  private size = 0;
  private encoding = UTF8;
  private lines: LineSplitter | undefined = undefined;
  private csv: CsvSplitter | undefined = undefined;

  constructor(
    private readonly settings: FormatSettings,
    private readonly named: Format | undefined,
  ) {}

  push(chunk: Buffer): Piece[] {
    if (this.lines !== undefined) return this.rows(this.lines.push(chunk), false);
    if (this.size <= Math.max(this.settings.maxSize, HEAD)) this.held.push(Buffer.from(chunk));
    this.size += chunk.length;
    return this.format === undefined ? this.decide(this.size >= HEAD) : [];
  }

  end(): Piece[] {
    const early = this.format === undefined ? this.decide(true) : [];
    if (this.lines !== undefined) return early.concat(this.rows(this.lines.end(), true));
    const { encoding, size, settings } = this;
    const held = this.held.splice(0);
    if (size === 0 || held.length === 0) return [];
    const place = { line: 1, end: size };
    if (size > settings.maxSize)
      return [{ body: Buffer.concat(held, Math.min(KEPT, size)), ...place, defect: oversized(settings.maxSize) }];
    return [{ body: Buffer.concat(held), ...place, ...(encoding !== UTF8 && this.format !== 'RAW' && { encoding }) }];
  }

  /** Goes on at an offset, after the line of this number. The start of the stream must have been pushed. */
  skipTo(offset: number, line: number): void {
    if (this.format === undefined) this.decide(true, true);
    this.csv?.push([], true);
    this.held = [];
    this.lines?.skipTo(offset, line);
  }

  private decide(all: boolean, goesOn = false): Piece[] {
    const bytes = Buffer.concat(this.held);
    if (bytes.length < 4 && !all && !/^[\t-~]+\n/.test(bytes.toString('latin1'))) return [];
    const { encoding, mark } = detectEncoding(bytes, this.settings.encoding);
    const start = readLoosely(bytes.subarray(mark, HEAD), isEncoding(encoding) ? encoding : UTF8);
    // Old Macs end lines with a carriage return alone.
    const ending = !start.includes('\n') && /\r[^\ufffd]/.test(start) ? '\r' : '\n';
    if (!all && !start.includes(ending)) return [];
    const format = formatOfStream(start, this.named, all);
    if (format === undefined) return [];
    [this.format, this.encoding] = [goesOn && format === 'JSON' ? 'JSONL' : format, encoding];
    if (this.format === 'JSON' || format === 'XML' || format === 'RAW') return [];
    this.held = [];
    this.lines = new LineSplitter(
      isEncoding(encoding) ? encoding : UTF8,
      ending,
      mark,
      this.settings.maxSize,
      format !== 'CSV',
    );
    if (format === 'CSV') this.csv = new CsvSplitter(this.settings, encoding);
    return this.rows(this.lines.push(bytes.subarray(mark)), false);
  }

  private rows(lines: Piece[], last: boolean): Piece[] {
    return (
      this.csv?.push(lines, last) ??
      lines.filter(
        ({ body }) =>
          typeof body !== 'string' || (body.charCodeAt(0) > 32 && body.charCodeAt(0) < 127) || /\S/.test(body),
      )
    );
  }
}
