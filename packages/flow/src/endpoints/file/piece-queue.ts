import type { Piece, Splitter } from '../../formats/splitter';
import type { Attributes, FlowMessage } from '../../message';

/** Bytes in one read, which is also how far an input reads ahead. */
export const CHUNK = 128 * 1024;

/** The pieces of one file that are read and not yet given. */
export class PieceQueue {
  private pieces: Piece[] = [];
  private at = 0;

  /** `id` starts each `MID`, and `file` is the `FILE` attribute. */
  constructor(
    readonly splitter: Splitter,
    public id: string,
    private readonly file: string,
  ) {}

  get size(): number {
    return this.pieces.length - this.at;
  }

  add(pieces: Piece[]): void {
    if (pieces.length === 0) return;
    this.pieces = this.size === 0 ? pieces : this.pieces.slice(this.at).concat(pieces);
    this.at = 0;
  }

  /** `each` sees every message with its piece. */
  take(max: number, each?: (message: FlowMessage, piece: Piece) => void): FlowMessage[] {
    const { file: FILE, pieces } = this;
    const FMT = this.splitter.format ?? 'RAW';
    const prefix = `${this.id}-`;
    const messages: FlowMessage[] = [];
    for (const end = Math.min(pieces.length, this.at + max); this.at < end; this.at++) {
      const piece = pieces[this.at] as Piece;
      const { body, defect, encoding } = piece;
      const LINE = `${piece.line}`;
      const attributes: Attributes = { MID: prefix + LINE, FMT, FILE, LINE };
      if (encoding !== undefined) attributes.ENCODING = encoding;
      const message = defect === undefined ? { attributes, body } : { attributes, body, defect };
      each?.(message, piece);
      messages.push(message);
    }
    return messages;
  }
}
