import { constants, fdatasync, fstatSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Joiner } from '../../formats/joiner';
import { showMessage } from '../../formats/show-message';
import type { FlowMessage } from '../../message';
import { codeOf } from '../../reason';
import type { EndpointUse, FlowOutput } from '../endpoint';
import { statOf } from './disk';
import type { FileSettings } from './file-settings';
import { writeFully } from './write-fully';

/** The last write to each standard stream. Outputs that share one take turns, so that their lines do not mix. */
const turns = new Map<number, Promise<unknown>>();

/** Standard output or error, by descriptor: in a worker, `process.stdout` tells neither of a delay nor of a failure. */
export function standardOutput(fd: 1 | 2, settings: FileSettings, use: EndpointUse, shows: boolean): FlowOutput {
  const joiner = shows ? undefined : new Joiner(settings);
  const syncs = !use.repeatable && fstatSync(fd).isFile();
  return {
    check: (message) => joiner?.check(message),
    async send(messages): Promise<void> {
      const bytes = joiner?.join(messages) ?? Buffer.concat(messages.map((each) => Buffer.from(showMessage(each))));
      const writing = (turns.get(fd) ?? Promise.resolve()).then(() => writeFully(fd, bytes));
      turns.set(
        fd,
        writing.catch(() => undefined),
      );
      await writing;
      if (syncs) await promisify(fdatasync)(fd);
    },
    close: () => undefined,
    keepsAttributes: shows,
  };
}

/** A FIFO or a device. The first `send` waits for a FIFO to have a reader. */
export class PipeOutput implements FlowOutput {
  private readonly joiner: Joiner;
  private handle: FileHandle | undefined = undefined;
  private closed = false;

  constructor(
    private readonly path: string,
    settings: FileSettings,
  ) {
    this.joiner = new Joiner(settings);
  }

  check(message: FlowMessage): void {
    this.joiner.check(message);
  }

  async send(messages: readonly FlowMessage[]): Promise<void> {
    while (this.handle === undefined) {
      if (this.closed) throw new Error('it was closed before it had a reader');
      if (!(await this.connect())) await sleep(20);
    }
    await writeFully(this.handle.fd, this.joiner.join(messages));
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    // A reader that waits must see the end, even if nothing was sent.
    if (this.handle === undefined) await this.connect().catch(() => undefined);
    await this.handle?.close();
  }

  private async connect(): Promise<boolean> {
    try {
      this.handle = await open(this.path, constants.O_WRONLY | constants.O_NONBLOCK);
      return true;
    } catch (error) {
      if (codeOf(error) === 'ENXIO' && statOf(this.path)?.isFIFO()) return false;
      throw error;
    }
  }
}
