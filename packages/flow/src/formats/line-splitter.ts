import { isUtf8 } from 'node:buffer';
import { encodeLoosely, tryToDecode, UTF8 } from './encodings';

/** One message of a stream. */
export interface Piece {
  /** Bytes for a document, and for a line that is not text in its encoding. */
  readonly body: Buffer | string;
  /** From 1. For a row of several lines, the last. */
  readonly line: number;
  /** The offset of the byte after it. */
  readonly end: number;
  readonly encoding?: string;
  readonly defect?: string;
}

export const oversized = (maxSize: number): string =>
  `it has more than max_size (${maxSize}) bytes, and only its start is kept`;
/** Bytes that are kept of an oversized message. */
export const KEPT = 1024;

/** Cuts bytes into lines, empty ones too, with no line ending. */
export class LineSplitter {
  private readonly newline: Buffer;
  /** The start of a line, as far as it has come. */
  private held: Buffer[] = [];
  private heldSize = 0;
  /** Bytes short of a whole code unit. */
  private odd: Buffer = Buffer.alloc(0);
  private line = 0;

  constructor(
    private readonly encoding: string,
    private readonly ending: string,
    private offset: number,
    private readonly maxSize: number,
    /** False leaves a line's carriage return to the caller. */
    private readonly trims: boolean,
  ) {
    this.newline = encodeLoosely(ending, encoding);
  }

  skipTo(offset: number, line: number): void {
    [this.offset, this.line, this.held, this.heldSize, this.odd] = [offset, line, [], 0, Buffer.alloc(0)];
  }

  push(given: Buffer): Piece[] {
    const unit = this.newline.length;
    const joined = this.odd.length === 0 ? given : Buffer.concat([this.odd, given]);
    const chunk = joined.subarray(0, joined.length - (joined.length % unit));
    this.odd = Buffer.from(joined.subarray(chunk.length));
    const pieces: Piece[] = [];
    let start = 0;
    for (let end = this.find(chunk, 0); end >= 0; end = this.find(chunk, start)) {
      this.hold(chunk.subarray(start, end));
      pieces.push(this.take(unit));
      start = end + unit;
      if (pieces.length === 1 && this.encoding === UTF8) start = this.splitAtOnce(chunk, start, pieces);
    }
    // A copy, since the caller may read into the same buffer again.
    this.hold(Buffer.from(chunk.subarray(start)));
    return pieces;
  }

  end(): Piece[] {
    this.hold(this.odd);
    this.odd = Buffer.alloc(0);
    return this.heldSize === 0 ? [] : [this.take(0)];
  }

  /** Decodes the whole lines of a chunk in one call, if it can. Gives where they end. */
  private splitAtOnce(chunk: Buffer, start: number, pieces: Piece[]): number {
    const bytes = chunk.subarray(start, chunk.lastIndexOf(this.newline) + 1);
    if (bytes.length > this.maxSize || !isUtf8(bytes)) return start;
    const text = bytes.toString();
    const ascii = text.length === bytes.length;
    for (let from = 0, to = text.indexOf(this.ending); to >= 0; from = to + 1, to = text.indexOf(this.ending, from)) {
      const line = text.slice(from, to);
      this.offset += (ascii ? line.length : Buffer.byteLength(line)) + 1;
      pieces.push({ body: this.trims ? trimmed(line) : line, line: ++this.line, end: this.offset });
    }
    return start + bytes.length;
  }

  private find(chunk: Buffer, from: number): number {
    let at = chunk.indexOf(this.newline, from);
    while (at > 0 && at % this.newline.length !== 0) at = chunk.indexOf(this.newline, at + 1);
    return at;
  }

  private hold(bytes: Buffer): void {
    if (this.heldSize <= this.maxSize && bytes.length > 0) this.held.push(bytes);
    this.heldSize += bytes.length;
  }

  private take(ending: number): Piece {
    const { encoding, held, heldSize, maxSize } = this;
    const place = { line: ++this.line, end: (this.offset += heldSize + ending) };
    [this.held, this.heldSize] = [[], 0];
    if (heldSize > maxSize)
      return { body: Buffer.concat(held, Math.min(KEPT, maxSize)), ...place, defect: oversized(maxSize) };
    const bytes = Buffer.concat(held);
    const text = tryToDecode(bytes, encoding);
    return text === undefined
      ? { body: bytes, ...place, ...(encoding !== UTF8 && { encoding }) }
      : { body: this.trims ? trimmed(text) : text, ...place };
  }
}

/** Files that were joined leave their marks at the start of lines, and DOS tools end one with Ctrl+Z. */
export function trimmed(line: string, atStart = true, atEnd = true): string {
  const last = atEnd ? line.charCodeAt(line.length - 1) : 0;
  const start = atStart && line.charCodeAt(0) === 0xfeff ? 1 : 0;
  return last === 13 || last === 0x1a ? line.slice(start, -1) : start === 0 ? line : line.slice(1);
}
