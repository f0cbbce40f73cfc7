import { write } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { codeOf } from '../../reason';

const writeSome = promisify(write);

/** Milliseconds between two tries at a pipe that stays full. */
const LONGEST_PAUSE = 50;

/** Writes every byte, and waits while a pipe is full. `progress` counts the bytes that are out, also after a failure. */
export async function writeFully(fd: number, bytes: Buffer, progress = { written: 0 }): Promise<void> {
  for (let refusals = 0; progress.written < bytes.length;) {
    try {
      progress.written += (
        await writeSome(fd, bytes, progress.written, bytes.length - progress.written, null)
      ).bytesWritten;
      refusals = 0;
    } catch (error) {
      // Any use of `console` makes a piped standard output non-blocking, for every thread.
      if (codeOf(error) !== 'EAGAIN') throw error;
      if (++refusals > 4) await sleep(Math.min(refusals - 4, LONGEST_PAUSE));
    }
  }
}
