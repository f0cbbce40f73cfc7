/** The two cursors each have a cache line, ahead of the data. */
const [READ_CURSOR, WRITE_CURSOR, DATA] = [0, 16, 128];

/** Each record starts with its length, or with one of these. Records are aligned to this prefix's size. */
const PREFIX = 8;
const [WRAPPED, CONTINUED] = [-1, -2];

/** What `peek` gives when there is no record: nothing is written yet, or the rest is in the next ring. */
export const [EMPTY, ENDED] = [-1, -2];

/** Records in shared memory, with one thread that writes and one that reads. Each has its own `Ring` on the buffer. */
export class Ring {
  readonly bytes: Buffer;
  readonly view: DataView;
  private readonly cursors: Int32Array;
  /** This side's cursor. */
  private at = DATA;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.bytes = Buffer.from(buffer);
    this.view = new DataView(buffer);
    this.cursors = new Int32Array(buffer, 0, DATA / Int32Array.BYTES_PER_ELEMENT);
  }

  static allocate(size: number): SharedArrayBuffer {
    const buffer = new SharedArrayBuffer(DATA + size);
    new Int32Array(buffer, 0, WRITE_CURSOR + 1).fill(DATA);
    return buffer;
  }

  /** Where to write a record, or `ENDED` if there is no room. The reader sees it after `publish`. */
  reserve(length: number): number {
    const size = PREFIX + Math.ceil(length / PREFIX) * PREFIX;
    // Room for one more prefix always stays: for a mark, and so that the cursors meet only when the ring is empty.
    const needed = size + 2 * PREFIX;
    const read = Atomics.load(this.cursors, READ_CURSOR);
    if (this.at + needed > (this.at < read ? read : this.bytes.length)) {
      if (this.at < read || DATA + needed > read) return ENDED;
      this.view.setInt32(this.at, WRAPPED, true);
      this.at = DATA;
    }
    const start = this.at;
    this.view.setInt32(start, size, true);
    this.at += size;
    return start + PREFIX;
  }

  publish(): void {
    Atomics.store(this.cursors, WRITE_CURSOR, this.at);
  }

  /** Tells the reader that nothing more will be written here. */
  end(): void {
    this.view.setInt32(this.at, CONTINUED, true);
    this.at += PREFIX;
    this.publish();
  }

  /** Where the oldest record is. It stays there, untouched, until `release`. */
  peek(): number {
    if (this.at === Atomics.load(this.cursors, WRITE_CURSOR)) return EMPTY;
    const prefix = this.view.getInt32(this.at, true);
    if (prefix === CONTINUED) return ENDED;
    if (prefix === WRAPPED) this.at = DATA;
    return this.at + PREFIX;
  }

  release(): void {
    this.at += this.view.getInt32(this.at, true);
    Atomics.store(this.cursors, READ_CURSOR, this.at);
  }
}
