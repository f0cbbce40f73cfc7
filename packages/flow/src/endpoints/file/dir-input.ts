import { join, resolve } from 'node:path';
import type { Logger } from '@prosa/core';
import type { Attributes, FlowMessage } from '../../message';
import { pause } from '../../pause';
import type { FlowInput } from '../endpoint';
import { claim } from './claim';
import { consumeFile, FAILED } from './consume-file';
import { DirListing, type Listed } from './dir-listing';
import type { DirSettings } from './dir-settings';
import { digestOf, statOf, unlessMissing, versionOf } from './disk';
import { readRecord, RECORD, replayOf } from './error-record';
import { BATCH } from './file-input';
import { FileReader } from './file-reader';
import { exists } from './free-name';

/** Milliseconds between two looks at a folder that has nothing new. */
const POLL = 100;

/** The most files for one commit. Each holds a descriptor for its claim, and may be large. */
const FILES_AT_ONCE = 64;

/** Bytes of files past which no more are opened for one commit. */
const BYTES_AT_ONCE = 4 * 2 ** 20;

interface Taken {
  readonly name: string;
  readonly reader: FileReader;
  /** The attributes of a failed message that is replayed. */
  readonly recorded?: Attributes;
  readonly release?: () => void;
}

/** The files of a folder, one after another. */
export class DirInput implements FlowInput {
  readonly redelivers = true;
  readonly batch = BATCH;
  readonly deadLetters: string;
  readonly acknowledge?: (messages: readonly FlowMessage[]) => Promise<void>;
  private readonly listing: DirListing;
  private readonly held = new Set<Taken>();
  private readonly origins = new WeakMap<FlowMessage, Taken>();
  private current: Taken | undefined = undefined;
  private closed = false;

  constructor(
    private readonly folder: string,
    private readonly settings: DirSettings,
    private readonly consumes: boolean,
    private readonly logger: Logger,
  ) {
    this.listing = new DirListing(folder, settings.settle);
    this.deadLetters = `dir:${resolve(folder, FAILED)}`;
    if (consumes) this.acknowledge = (messages): Promise<void> => this.remove(messages);
  }

  async receive(max: number, wait: number, signal: AbortSignal): Promise<FlowMessage[]> {
    const deadline = performance.now() + wait;
    let messages = await this.gather(max, signal);
    for (let scans = 0; messages.length === 0 && !signal.aborted && !this.closed; scans++) {
      const left = deadline - performance.now();
      if (scans > 0 && left <= 0) break;
      // However large the folder, listing it takes a tenth of the time at most.
      if (scans > 0) await pause(Math.min(Math.max(POLL, 10 * this.listing.cost), left), signal);
      await this.listing.scan();
      messages = await this.gather(max, signal);
    }
    return messages;
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const { release } of this.held) release?.();
    this.held.clear();
    await this.current?.reader.close();
  }

  /** The next messages of the files that are listed. */
  private async gather(max: number, signal: AbortSignal): Promise<FlowMessage[]> {
    const messages: FlowMessage[] = [];
    for (let [files, bytes] = [0, 0]; messages.length < max && !signal.aborted && !this.closed;) {
      if (this.current === undefined) {
        const next = this.listing.peek();
        if (next === undefined) break;
        const early = Math.min(next.due - Date.now(), this.settings.settle);
        if (messages.length > 0 && (early > 0 || files >= FILES_AT_ONCE || bytes >= BYTES_AT_ONCE)) break;
        if (early > 0 && !(await pause(early, signal))) break;
        this.listing.take();
        this.current = await this.open(next);
        if (this.current === undefined) continue;
        [files, bytes] = [files + 1, bytes + Number(next.stats.size)];
      }
      const taken = this.current;
      for (const read of await taken.reader.take(max - messages.length, signal)) {
        const message = taken.recorded === undefined ? read : replayOf(read, taken.recorded);
        if (this.consumes) this.origins.set(message, taken);
        messages.push(message);
      }
      if (!taken.reader.exhausted) break;
      this.current = undefined;
      await this.removeIfSettled(taken);
    }
    return messages;
  }

  /** Undefined if the file is gone, is still being written, or is another consumer's. */
  private async open({ name, stats }: Listed): Promise<Taken | undefined> {
    const path = join(this.folder, name);
    const release = this.consumes ? await claim(digestOf(`${stats.dev}:${stats.ino}`, name)) : undefined;
    let taken: Taken | undefined;
    try {
      const now = statOf(path);
      if (now === undefined || (this.consumes && release === undefined)) return undefined;
      if (versionOf(now) !== versionOf(stats)) {
        if (this.settings.patience() === 0) this.logger.info(`${path} is still being written, so it is left for later`);
        return undefined;
      }
      const recorded = exists(path + RECORD) ? await readRecord(path) : undefined;
      const reader = await FileReader.open(path, this.settings, recorded !== undefined).catch(unlessMissing);
      taken = reader && { name, reader, recorded, release };
      if (taken !== undefined && this.consumes) this.held.add(taken);
      return taken;
    } finally {
      if (taken === undefined) this.listing.forget(name, stats);
      if (taken === undefined || this.closed) release?.();
    }
  }

  private async remove(messages: readonly FlowMessage[]): Promise<void> {
    const touched = new Set<Taken>();
    for (const message of messages) {
      const taken = this.origins.get(message);
      if (taken === undefined) continue;
      this.origins.delete(message);
      taken.reader.acknowledge(1);
      touched.add(taken);
    }
    for (const taken of touched) await this.removeIfSettled(taken);
  }

  private async removeIfSettled(taken: Taken): Promise<void> {
    if (!taken.reader.settled || !this.held.delete(taken)) return;
    try {
      await consumeFile(taken.reader, this.logger, taken.recorded !== undefined);
      this.listing.forget(taken.name, taken.reader.stats);
    } finally {
      taken.release?.();
    }
  }
}
