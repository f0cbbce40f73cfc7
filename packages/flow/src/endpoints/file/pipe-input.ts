import { randomUUID } from 'node:crypto';
import { constants, createReadStream, fstatSync, openSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { isMainThread } from 'node:worker_threads';
import type { Splitter } from '../../formats/splitter';
import type { FlowMessage } from '../../message';
import { pause } from '../../pause';
import type { FlowInput } from '../endpoint';
import { BATCH } from './file-input';
import { PieceQueue } from './piece-queue';

let workerStdin: Readable | undefined;

/** A worker's `process.stdin` is not the process's. */
export function standardInput(): Readable {
  if (isMainThread) return process.stdin;
  const stats = fstatSync(0);
  const polled = stats.isFIFO() || stats.isSocket();
  return (workerStdin ??= polled ? pipeOf(0) : createReadStream('', { fd: 0, autoClose: false }));
}

/** It waits for a writer without holding a thread. One that `staysOpen` is its own writer too, and so never ends. */
export function openFifo(path: string, staysOpen: boolean): Readable {
  return pipeOf(openSync(path, (staysOpen ? constants.O_RDWR : constants.O_RDONLY) | constants.O_NONBLOCK));
}

function pipeOf(fd: number): Readable {
  return new Socket({ fd, readable: true, writable: false });
}

/** Standard input, a FIFO or a device. What it has given is gone. */
export class PipeInput implements FlowInput {
  readonly sequential = true;
  readonly batch = BATCH;
  private readonly queue: PieceQueue;
  private readonly detach: () => void;
  private ended: boolean;
  private failure: Error | undefined = undefined;
  private wake: (() => void) | undefined = undefined;

  /** A stream that is `shared` outlives the input. Only one that `follows` honours `wait`. */
  constructor(
    private readonly stream: Readable,
    splitter: Splitter,
    private readonly options: { name: string; shared?: boolean; follows?: boolean },
  ) {
    const queue = (this.queue = new PieceQueue(splitter, randomUUID(), options.name));
    const split = (work: () => void): void => {
      try {
        work();
      } catch (error) {
        this.failure = error as Error;
      }
      if (queue.size === 0 && !this.ended && this.failure === undefined) return;
      stream.pause();
      this.wake?.();
    };
    const onData = (chunk: Buffer): void => split(() => queue.add(splitter.push(chunk)));
    const onEnd = (): void => {
      this.ended = true;
      split(() => queue.add(splitter.end()));
    };
    const onError = (error: Error): void => split(() => (this.failure = error));
    this.ended = stream.readableEnded;
    if (stream instanceof Socket) stream.ref();
    stream.pause().on('data', onData).on('end', onEnd).on('error', onError);
    this.detach = (): void => void stream.pause().off('data', onData).off('end', onEnd).off('error', onError);
  }

  async receive(max: number, wait: number, signal: AbortSignal): Promise<FlowMessage[] | undefined> {
    const { queue } = this;
    if (queue.size === 0 && !this.ended && this.failure === undefined && !signal.aborted) {
      const woken = new AbortController();
      const wake = (this.wake = (): void => woken.abort());
      signal.addEventListener('abort', wake);
      this.stream.resume();
      await pause(this.options.follows ? wait : Infinity, woken.signal);
      signal.removeEventListener('abort', wake);
    }
    if (queue.size > 0) return queue.take(max);
    if (this.failure !== undefined) throw this.failure;
    return this.ended ? undefined : [];
  }

  close(): void {
    if (this.options.shared) this.detach();
    else this.stream.destroy();
    // A paused socket reads on until its buffer is full, and so would keep the process alive.
    if (this.stream instanceof Socket) this.stream.unref();
    this.wake?.();
  }
}
