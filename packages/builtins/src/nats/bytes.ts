/** Writes big-endian fields into a buffer whose size is known. */
export class ByteWriter {
  readonly buffer: Buffer;
  private at = 0;

  constructor(size: number) {
    this.buffer = Buffer.allocUnsafe(size);
  }

  unsigned(value: number, bytes: number): this {
    this.at = this.buffer.writeUIntBE(value, this.at, bytes);
    return this;
  }

  /** Four bytes of length, then the bytes. */
  block(content: Uint8Array | string): this {
    const start = this.at + 4;
    let { length } = content;
    if (typeof content !== 'string') this.buffer.set(content, start);
    else if (length > 0) length = this.buffer.write(content, start);
    this.buffer.writeUInt32BE(length, this.at);
    this.at = start + length;
    return this;
  }
}

export function blockSize(content: Uint8Array | string): number {
  return 4 + (typeof content === 'string' && content !== '' ? Buffer.byteLength(content) : content.length);
}

/** Reads what a `ByteWriter` wrote. */
export class ByteReader {
  private readonly buffer: Buffer;
  private at = 0;

  constructor(bytes: Uint8Array) {
    this.buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get done(): boolean {
    return this.at === this.buffer.length;
  }

  unsigned(bytes: number): number {
    return this.buffer.readUIntBE(this.skip(bytes), bytes);
  }

  block(): Buffer {
    return this.buffer.subarray(this.skip(this.unsigned(4)), this.at);
  }

  text(): string {
    const length = this.unsigned(4);
    return length === 0 ? '' : this.buffer.toString('utf8', this.skip(length), this.at);
  }

  private skip(bytes: number): number {
    if (this.at + bytes > this.buffer.length) throw new RangeError('it is cut short');
    this.at += bytes;
    return this.at - bytes;
  }
}
