import { type Framer, tooLarge } from './framers';

const EMPTY = Buffer.alloc(0);
/** Room for a framer's own marks, around a frame of the largest size. */
const MARKS = 1024;

/** Gathers chunks into frames, in time linear in their size. It never writes over a frame that it gave out. */
export class FrameReader {
  private buffer: Buffer = EMPTY;
  private start = 0;
  private end = 0;
  private seen = 0;

  constructor(
    private readonly framer: Framer,
    private readonly maxFrame: number,
  ) {}

  /** Bytes that belong to no frame yet. */
  get held(): number {
    return this.end - this.start;
  }

  push(chunk: Buffer): void {
    const { held } = this;
    if (held === 0) {
      this.hold(chunk, chunk.length);
      return;
    }
    if (this.end + chunk.length > this.buffer.length) {
      const grown = Buffer.allocUnsafe(2 * held + chunk.length);
      this.hold(grown, this.buffer.copy(grown, 0, this.start, this.end));
    }
    this.end += chunk.copy(this.buffer, this.end);
  }

  /** The next whole frame. It throws when the stream cannot be read any further. */
  next(): Buffer | undefined {
    const { held, maxFrame } = this;
    if (held === 0) return undefined;
    const found = this.framer.read(this.buffer.subarray(this.start, this.end), this.seen);
    if (found === undefined) {
      if (held > maxFrame + MARKS) throw tooLarge(`more than ${held}`, maxFrame);
      this.seen = held;
      return undefined;
    }
    if (!(found.size >= 1 && found.size <= held)) throw new RangeError('the framer gave a size outside its bytes');
    if (found.frame.length > maxFrame) throw tooLarge(found.frame.length, maxFrame);
    this.seen = 0;
    this.start += found.size;
    // An idle connection keeps no buffer.
    if (this.held === 0) this.hold(EMPTY, 0);
    return found.frame;
  }

  private hold(buffer: Buffer, end: number): void {
    this.buffer = buffer;
    this.start = 0;
    this.end = end;
  }
}
