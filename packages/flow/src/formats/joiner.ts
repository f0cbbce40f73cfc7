import { bytesOf, type FlowMessage } from '../message';
import { textOf } from './codec';
import { cellsOf, layoutOf, readTable, SEPARATOR_LINE, type Table, writeRow } from './csv-table';
import { canonical, detectEncoding, encode, isWide, readLoosely, UTF8 } from './encodings';
import type { FormatSettings } from './format-settings';

/** Puts messages one after another in a stream: a line break after each, and one header for all rows of CSV. */
export class Joiner {
  private readonly encoding: string;
  private columns: readonly string[] | undefined = undefined;
  private separator: string | undefined;
  private headed = false;
  private marked: boolean;
  private started: boolean;
  /** The last message was a document's own bytes, which get a line break only if another message follows. */
  private unended = false;
  private readonly tables = new WeakMap<FlowMessage, Table>();

  /** @param head - The start of the file that it appends to. */
  constructor(
    private readonly settings: FormatSettings,
    private readonly head?: Buffer,
  ) {
    this.encoding = head ? detectEncoding(head, settings.encoding).encoding : canonical(settings.encoding ?? UTF8);
    this.started = head !== undefined && head.length > 0;
    this.marked = this.started || !isWide(this.encoding);
    this.separator = settings.separator;
  }

  /** Throws for a message that does not fit the stream. The first CSV message settles the columns. */
  check(message: FlowMessage): void {
    if (this.encoding !== UTF8 && this.isText(message)) encode(textOf(message), this.encoding);
    if (message.attributes.FMT === 'CSV') this.tableOf(message);
  }

  join(messages: readonly FlowMessage[]): Buffer {
    if (this.encoding === UTF8 && !this.unended && messages.every(isLine)) {
      this.started ||= messages.length > 0;
      return linesOf(messages);
    }
    const parts: Buffer[] = [];
    let text = '';
    const flush = (): void => {
      if (text === '') return;
      parts.push(
        this.encoding === UTF8 ? Buffer.from(text) : encode(this.marked ? text : `\ufeff${text}`, this.encoding),
      );
      [text, this.marked] = ['', true];
    };
    for (const message of messages) {
      const { attributes, body } = message;
      if (this.unended) text += '\n';
      this.unended = false;
      if (attributes.FMT === 'CSV') {
        text += this.rowsOf(message);
      } else if (this.isText(message)) {
        text += `${textOf(message)}\n`;
      } else {
        flush();
        const bytes = this.started && attributes.FMT !== 'RAW' ? this.unmarked(bytesOf(message)) : bytesOf(message);
        parts.push(bytes);
        const ended = bytes.at(-1) === 10 || attributes.FMT === 'RAW' || isWide(attributes.ENCODING ?? '');
        if (!ended && attributes.FMT !== 'JSON' && attributes.FMT !== 'XML') text = body.length > 0 ? '\n' : '';
        else this.unended = !ended;
      }
      this.started = true;
    }
    flush();
    return parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
  }

  private unmarked(bytes: Buffer): Buffer {
    const { encoding, mark } = detectEncoding(bytes, undefined);
    return encoding === this.encoding ? bytes.subarray(mark) : bytes;
  }

  /** Whether it is written in the stream's encoding, and not as the bytes that it is. */
  private isText({ attributes, body }: FlowMessage): boolean {
    return (
      attributes.FMT !== 'RAW' &&
      (typeof body === 'string' || (attributes.ENCODING === this.encoding && this.settings.encoding !== undefined))
    );
  }

  private tableOf(message: FlowMessage): Table {
    const table =
      this.tables.get(message) ??
      readTable(textOf(message), { separator: this.settings.separator ?? onlyCommas(message) });
    this.tables.set(message, table);
    if (table.rows.length === 0) return table;
    if (this.columns === undefined) this.settleColumns(table);
    const extra = table.columns.find((name) => !this.columns?.includes(name));
    if (extra === undefined) return table;
    throw new Error(`the CSV output has no column ${extra}. List them all with columns`);
  }

  private settleColumns(table: Table): void {
    const { head, encoding, settings } = this;
    const rows =
      head === undefined
        ? []
        : readLoosely(head, encoding)
            .replace(/^\ufeff/, '')
            .split(/\r?\n/)
            .filter(Boolean);
    const named = SEPARATOR_LINE.exec(rows[0] ?? '')?.[1];
    if (named !== undefined) rows.shift();
    this.headed = rows.length > 0;
    const { separator, header } = this.headed
      ? layoutOf(rows, named ?? this.separator)
      : { separator: this.separator ?? table.separator, header: 0 };
    this.separator = separator;
    this.columns = this.headed
      ? cellsOf(rows[header] ?? '', separator).map((name) => name.trim())
      : (settings.columns?.split(',') ?? table.columns);
  }

  private rowsOf(message: FlowMessage): string {
    const table = this.tableOf(message);
    const { columns = [], separator = ',' } = this;
    const places = columns.map((name) => table.columns.indexOf(name));
    const rows = table.rows.map((cells) => places.map((place) => cells[place] ?? ''));
    const header = this.headed || rows.length === 0 ? [] : [columns];
    this.headed ||= rows.length > 0;
    return [...header, ...rows].map((cells) => `${writeRow(cells, separator)}\n`).join('');
  }
}

function isLine(message: FlowMessage): message is FlowMessage & { body: string } {
  const { FMT } = message.attributes;
  return typeof message.body === 'string' && FMT !== 'RAW' && FMT !== 'CSV';
}

/** Several times as fast as joining the text first, which makes a string in V8's large-object space. */
function linesOf(messages: readonly { body: string }[]): Buffer {
  const bytes = Buffer.allocUnsafe(messages.reduce((size, { body }) => size + Buffer.byteLength(body) + 1, 0));
  let end = 0;
  for (const { body } of messages) {
    end += bytes.write(body, end);
    bytes[end++] = 10;
  }
  return bytes;
}

/** What a codec wrote has commas, whatever else its cells hold. Bytes from elsewhere have to be judged. */
function onlyCommas({ body }: FlowMessage): string | undefined {
  return typeof body === 'string' ? ',' : undefined;
}
