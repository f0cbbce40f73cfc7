import type { BigIntStats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Logger } from '@prosa/core';
import type { Format } from '../../formats/format';
import { Joiner } from '../../formats/joiner';
import type { FlowMessage } from '../../message';
import type { EndpointUse, FlowOutput } from '../endpoint';
import { bytesAt, isSameFile, makeFolder, statOf, syncFolder } from './disk';
import type { FileSettings } from './file-settings';
import { mendLastLine } from './last-line';
import { OneDocument } from './one-document';
import { CHUNK } from './piece-queue';
import { writeFully } from './write-fully';

/** A regular file. */
export class FileOutput implements FlowOutput {
  private handle!: FileHandle;
  private stats!: BigIntStats;
  private joiner!: Joiner;
  private head: Buffer = Buffer.alloc(0);
  /** The old content is still to be dropped, which waits for the first message. */
  private replaces: boolean;
  private readonly document: OneDocument | undefined;
  private mended = false;
  private failure: { error: unknown } | undefined = undefined;

  private constructor(
    private readonly path: string,
    private readonly settings: FileSettings,
    private readonly use: EndpointUse,
    private readonly logger: Logger,
  ) {
    this.replaces = !use.errors && !(settings.append ?? !use.repeatable);
    const format = this.replaces && use.repeatable ? settings.outputFormat() : undefined;
    this.document = format === 'JSON' || format === 'XML' ? new OneDocument(format, settings.root) : undefined;
  }

  static async open(path: string, settings: FileSettings, use: EndpointUse, logger: Logger): Promise<FileOutput> {
    const output = new FileOutput(path, settings, use, logger);
    await output.openFile();
    return output;
  }

  check(message: FlowMessage): void {
    this.joiner.check(message);
  }

  send(messages: readonly FlowMessage[]): Promise<void> {
    return this.write(this.document?.add(messages) ?? messages);
  }

  private async write(messages: readonly FlowMessage[]): Promise<void> {
    // The joiner has counted the lost bytes as written, and they may have held a title row.
    if (this.failure !== undefined) throw this.failure.error;
    const durable = !this.use.repeatable;
    // What is written to a file that was removed or rotated away would be lost.
    if (durable && !isSameFile(statOf(this.path), this.stats)) await this.close().then(() => this.openFile());
    const { handle } = this;
    const bytes = this.joiner.join(messages);
    if (this.replaces) await handle.truncate(0);
    else if (!this.mended) await this.mend(messages[0]?.attributes.FMT as Format | undefined);
    [this.replaces, this.mended] = [false, true];
    const progress = { written: 0 };
    try {
      await writeFully(handle.fd, bytes, progress);
      if (durable) await handle.datasync();
    } catch (error) {
      this.failure = { error };
      if (progress.written > 0) await this.cutBack(progress.written).catch(() => undefined);
      throw error;
    }
  }

  /** No result is a result too, and the last run's must not be taken for it. */
  async finish(): Promise<void> {
    if (this.replaces) await this.handle.truncate(0);
  }

  async close(): Promise<void> {
    const rest = this.failure === undefined ? (this.document?.end() ?? []) : [];
    try {
      if (rest.length > 0) await this.write(rest);
    } finally {
      await this.handle.close();
    }
  }

  private async openFile(): Promise<void> {
    const { path, settings, use } = this;
    await makeFolder(dirname(path));
    this.handle = await open(path, 'a+');
    try {
      this.stats = await this.handle.stat({ bigint: true });
      if (!use.repeatable) await syncFolder(dirname(path));
      const format = use.errors && settings.format !== 'RAW' ? 'JSONL' : settings.outputFormat();
      this.mended = false;
      if (!this.replaces) this.head = await bytesAt(this.handle, 0, CHUNK);
      if (!this.replaces && format !== undefined) await this.mend(format);
      this.joiner = new Joiner(settings, this.head.length > 0 ? this.head : undefined);
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  private async mend(format: Format | undefined): Promise<void> {
    const cut = await mendLastLine(this.handle, format, this.head, this.settings.maxSize);
    if (cut > 0) this.logger.warn(`${this.path} ended in ${cut} bytes of a half-written line, which are removed`);
    this.head = await bytesAt(this.handle, 0, CHUNK);
    this.mended = true;
  }

  private async cutBack(count: number): Promise<void> {
    const { size } = await this.handle.stat();
    await this.handle.truncate(Math.max(0, size - count));
  }
}
