import { resolve } from 'node:path';
import type { Logger } from '@prosa/core';
import { type Format, formatOfName } from '../../formats/format';
import type { FormatSettings } from '../../formats/format-settings';
import { type Piece, Splitter } from '../../formats/splitter';
import type { FlowMessage } from '../../message';
import { pause } from '../../pause';
import { openPositions } from '../../store/positions';
import type { EndpointUse, FlowInput, SharedStore } from '../endpoint';
import { digestOf, isSameFile, statOf } from './disk';
import { BATCH } from './file-input';
import { type FileMark, FollowedFile } from './followed-file';
import { CHUNK, PieceQueue } from './piece-queue';
import { findCopy, findMarked, rotatedAfter } from './rotation';

/** Milliseconds between two looks at a file that has nothing new. */
const POLL = 50;

/** What is stored for a followed file: the place after its last acknowledged message. */
interface Position extends FileMark {
  readonly version: 1;
  /** The line on which that message ends. */
  readonly line: number;
  /** How many files came before it under this name. */
  readonly generation: number;
  /** Starts each `MID` of the file. */
  readonly id: string;
}

/** Tails a file through its rotations. Acknowledging a message stores the position after it. */
export class FollowInput implements FlowInput {
  readonly store: SharedStore;
  readonly redelivers = true;
  readonly sequential = true;
  readonly batch = BATCH;
  private readonly positions: ReturnType<typeof openPositions>;
  private readonly key: string;
  private readonly after = new WeakMap<FlowMessage, () => Position>();
  private file: FollowedFile | undefined = undefined;
  /** Undefined until the file has bytes to tell its format by. */
  private queue: PieceQueue | undefined = undefined;
  private generation = 0;
  /** The file is read to its end, and gives way to this one once its messages are given. */
  private successor: string | undefined = undefined;
  private closed = false;

  private constructor(
    private readonly path: string,
    private readonly settings: FormatSettings,
    use: EndpointUse,
    private readonly logger: Logger,
  ) {
    this.positions = openPositions(use.output);
    this.store = this.positions.store;
    this.key = JSON.stringify(['file', use.flow, resolve(path), use.output?.url ?? '']);
  }

  static async open(path: string, settings: FormatSettings, use: EndpointUse, logger: Logger): Promise<FollowInput> {
    const input = new FollowInput(path, settings, use, logger);
    try {
      const stored = input.positions.read(input.key);
      if (stored !== undefined) await input.resume(JSON.parse(stored) as Position);
      return input;
    } catch (error) {
      await input.close();
      throw error;
    }
  }

  async receive(max: number, wait: number, signal: AbortSignal): Promise<FlowMessage[]> {
    const deadline = performance.now() + wait;
    while (!signal.aborted && !this.closed) {
      const { file, queue, generation } = this;
      if (file !== undefined && queue?.size) {
        return queue.take(max, (message, piece) => {
          message.attributes.MID = `${queue.id}-${piece.end}`;
          this.after.set(message, () => ({
            version: 1,
            ...file.markAt(piece.end),
            line: lastLineOf(piece, queue.splitter.format),
            generation,
            id: queue.id,
          }));
        });
      }
      if (await this.advance()) continue;
      const left = deadline - performance.now();
      if (left <= 0) break;
      await pause(Math.min(POLL, left), signal);
    }
    return [];
  }

  acknowledge(messages: readonly FlowMessage[]): void {
    const last = messages.at(-1);
    const position = last && this.after.get(last);
    if (position !== undefined) this.positions.write(this.key, JSON.stringify(position()));
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    this.positions.close();
    await this.file?.close();
  }

  private async resume(position: Position): Promise<void> {
    if ((position.version as number) !== 1) {
      throw new Error(`its read position has version ${position.version}, which a later ProSA wrote. Upgrade this one`);
    }
    const file = (this.file = await findMarked(this.path, position));
    this.generation = position.generation + (file === undefined ? 1 : 0);
    if (file === undefined) {
      this.logger.warn(
        `${this.path} is not the file that was last read, and that one is not beside it. Any lines that were added to that one are not read`,
      );
      return;
    }
    const head = await file.bytesAt(0, Math.min(CHUNK, position.offset));
    this.queue = this.queueFor(head, position.id);
    this.queue.splitter.push(head);
    this.queue.splitter.skipTo(position.offset, position.line);
  }

  /** Reads on, or moves to the next file. False if there is nothing to do but wait. */
  private async advance(): Promise<boolean> {
    const { file, path, successor } = this;
    if (file === undefined || successor !== undefined) {
      await file?.close();
      if (file !== undefined) this.generation++;
      this.queue = this.successor = undefined;
      this.file = await FollowedFile.open(successor ?? path);
      return this.file !== undefined;
    }
    // Before the read: once the new file has bytes, its writer has left the old one, so the end that is read is final.
    const current = statOf(path);
    const chunk = await file.read();
    if (chunk === undefined) {
      const copy = await findCopy(path, file.markAt(file.offset));
      if (copy === undefined) return this.finish(path);
      await file.close();
      this.file = copy;
    } else if (chunk.length > 0) {
      const queue = (this.queue ??= this.queueFor(chunk, ''));
      const pieces = queue.splitter.push(chunk);
      if (pieces[0] !== undefined) queue.id ||= this.idOf(pieces[0].body);
      queue.add(pieces);
    } else {
      if (isSameFile(current, file.opened)) return false;
      const between = rotatedAfter(path, await file.stat());
      return (between !== undefined || Boolean(current?.size)) && this.finish(between ?? path);
    }
    return true;
  }

  private finish(successor: string): true {
    const { file, queue } = this;
    this.successor = successor;
    if (queue === undefined) return true;
    const rest = queue.splitter.end();
    const open = file?.endsLine() === false && rest.at(-1)?.end === file.offset ? rest.pop() : undefined;
    // It may be half a line, so no logic may have it; and it may be a whole one, so it must be kept.
    if (open !== undefined) rest.push({ defect: 'its file was rotated before the line had ended', ...open });
    if (rest[0] !== undefined) queue.id ||= this.idOf(rest[0].body);
    queue.add(rest);
    return true;
  }

  private idOf(first: Buffer | string): string {
    return digestOf(resolve(this.path), `${this.file?.opened.ino ?? 0}:${this.generation}`, first);
  }

  private queueFor(head: Buffer, id: string): PieceQueue {
    const format = lineFormatOf(this.settings.format ?? formatOfName(this.path), head);
    return new PieceQueue(new Splitter(this.settings, format), id, this.path);
  }
}

/** A row of CSV may span lines, and comes after two lines of header. */
function lastLineOf({ body, line }: Piece, format: Format | undefined): number {
  return format === 'CSV' ? line + Math.max(0, body.toString().split('\n').length - 3) : line;
}

/** A file that never ends can only be read by lines. */
function lineFormatOf(format: Format | undefined, head: Buffer): Format {
  if (format !== undefined) return format === 'JSON' ? 'JSONL' : format;
  return /^[\s\0\xef\xbb\xbf\xfe\xff]*\{/.test(head.toString('latin1', 0, 64)) ? 'JSONL' : 'TEXT';
}
