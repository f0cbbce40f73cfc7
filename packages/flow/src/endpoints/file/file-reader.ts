import { type BigIntStats, constants } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { basename } from 'node:path';
import { formatOfName } from '../../formats/format';
import type { FormatSettings } from '../../formats/format-settings';
import { Splitter } from '../../formats/splitter';
import type { FlowMessage } from '../../message';
import { digestOf, statOf, versionOf } from './disk';
import { CHUNK, PieceQueue } from './piece-queue';

/** Reads a regular file once, and counts its messages out and back in. */
export class FileReader {
  /** A piece could not be read whole, so the file holds more than its messages do. */
  defective = false;
  private unacknowledged = 0;
  private offset = 0;
  private ended = false;

  private constructor(
    readonly path: string,
    readonly stats: BigIntStats,
    private readonly handle: FileHandle,
    private readonly queue: PieceQueue,
  ) {}

  /** With `whole`, the file is one message whatever it holds, even nothing. */
  static async open(path: string, settings: FormatSettings, whole = false): Promise<FileReader> {
    const splitter = new Splitter(settings, whole ? 'RAW' : (settings.format ?? formatOfName(path)));
    const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      const stats = await handle.stat({ bigint: true });
      const id = digestOf(basename(path), versionOf(stats));
      const queue = new PieceQueue(splitter, id, path);
      if (whole && stats.size === 0n) queue.add([{ body: '', line: 1, end: 0 }]);
      return new FileReader(path, stats, handle, queue);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  /** Every message has been given. */
  get exhausted(): boolean {
    return this.ended && this.queue.size === 0;
  }

  /** Every message has been given and acknowledged. */
  get settled(): boolean {
    return this.exhausted && this.unacknowledged === 0;
  }

  /** Whether its path still leads to the file as it was opened. */
  isUnchanged(): boolean {
    const stats = statOf(this.path);
    return stats !== undefined && versionOf(stats) === versionOf(this.stats);
  }

  /** Gives none only at the end, or once the signal has aborted. */
  async take(max: number, signal: AbortSignal): Promise<FlowMessage[]> {
    const { queue } = this;
    while (!this.ended && queue.size === 0 && !signal.aborted) await this.read();
    const count = Math.min(max, queue.size);
    // One piece ahead, so that the last message is known for the last even if the flow asks for no more.
    while (!this.ended && queue.size === count && !signal.aborted) await this.read();
    const messages = queue.take(count);
    this.unacknowledged += count;
    this.defective ||= messages.some(({ defect }) => defect !== undefined);
    return messages;
  }

  acknowledge(count: number): void {
    this.unacknowledged -= count;
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  private async read(): Promise<void> {
    const { queue } = this;
    const left = Number(this.stats.size) - this.offset;
    // The byte too many tells the end from a file that has grown. Files under /proc claim to be empty.
    const chunk = Buffer.allocUnsafe(left > 0 ? Math.min(CHUNK, left + 1) : CHUNK);
    const { bytesRead } = await this.handle.read(chunk, 0, chunk.length, this.offset);
    this.offset += bytesRead;
    if (bytesRead > 0) queue.add(queue.splitter.push(chunk.subarray(0, bytesRead)));
    if (bytesRead > 0 && (bytesRead !== left || bytesRead === chunk.length)) return;
    queue.add(queue.splitter.end());
    this.ended = true;
    await this.close();
  }
}
