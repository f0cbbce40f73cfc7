import { type BigIntStats, constants } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { bytesAt, digestOf, unlessMissing } from './disk';
import { CHUNK } from './piece-queue';

/** Bytes at the start of a file, and before the read offset, by which it is told from another in its place. */
const SAMPLE = 1024;

/** What tells a file again in a later run. */
export interface FileMark {
  readonly inode: string;
  /** Its time of birth, where the file system is known to keep one: inode numbers are used again. */
  readonly born?: string;
  /** When it had last been written as it was opened, in nanoseconds. No copy of it is older. */
  readonly written: string;
  /** Bytes that are dealt with. */
  readonly offset: number;
  /** A digest of the first of those bytes. */
  readonly head: string;
}

/** An open file that may grow, or be cut short and written again. */
export class FollowedFile {
  offset = 0;
  private head: Buffer = Buffer.alloc(0);
  private tail: Buffer = Buffer.alloc(0);

  private constructor(
    private readonly handle: FileHandle,
    readonly opened: BigIntStats,
  ) {}

  /** Undefined if there is no such file. */
  static async open(path: string): Promise<FollowedFile | undefined> {
    const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK).catch(unlessMissing);
    return handle && new FollowedFile(handle, await handle.stat({ bigint: true }));
  }

  markAt(offset: number): FileMark {
    const { ino, birthtimeNs, ctimeNs, mtimeNs } = this.opened;
    // Where there is no time of birth, the time of the last change is given for it.
    const born = birthtimeNs === ctimeNs ? undefined : String(birthtimeNs);
    return {
      inode: String(ino),
      born,
      written: String(mtimeNs),
      offset,
      head: digestOf(this.head.subarray(0, offset)),
    };
  }

  /** Whether it is the marked file itself, whatever it now holds. */
  is({ inode, born }: FileMark): boolean {
    return String(this.opened.ino) === inode && (born === undefined || born === String(this.opened.birthtimeNs));
  }

  /** Whether what has been read ends in a line break, of one byte or of two. */
  endsLine(): boolean {
    return /[\r\n]\0?$/.test(this.tail.subarray(-2).toString('latin1'));
  }

  /** Goes to the mark, if the file has the bytes that the marked one had. */
  async seek({ offset, head }: FileMark): Promise<boolean> {
    const length = Math.min(SAMPLE, offset);
    const [first, last] = [await this.bytesAt(0, length), await this.bytesAt(offset - length, length)];
    if (last.length < length || digestOf(first) !== head) return false;
    [this.offset, this.head, this.tail] = [offset, first, last];
    return true;
  }

  /** The next bytes, which are none at the end. Undefined if those already read are no longer there. */
  async read(): Promise<Buffer | undefined> {
    const { tail } = this;
    // One read for both, so that no truncation can come between the check and the bytes.
    const bytes = await this.bytesAt(this.offset - tail.length, tail.length + CHUNK);
    if (!bytes.subarray(0, tail.length).equals(tail)) return undefined;
    const chunk = bytes.subarray(tail.length);
    if (this.head.length < SAMPLE) this.head = Buffer.concat([this.head, chunk.subarray(0, SAMPLE - this.head.length)]);
    this.tail = Buffer.from(bytes.subarray(-SAMPLE));
    this.offset += chunk.length;
    return chunk;
  }

  bytesAt(offset: number, length: number): Promise<Buffer> {
    return bytesAt(this.handle, offset, offset + length);
  }

  stat(): Promise<BigIntStats> {
    return this.handle.stat({ bigint: true });
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}
