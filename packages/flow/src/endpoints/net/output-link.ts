import type { Socket } from 'node:net';
import { FramedSocket, type FramingSettings } from '@prosa/core';

/** One connection of an output. A peer that has finished sending counts as gone: TCP cannot tell the two apart. */
export class OutputLink {
  readonly closed: Promise<void>;
  /** Why it broke, if it did so after something was sent, which may then be lost. */
  failure: string | undefined = undefined;
  private readonly framed: FramedSocket;
  private used = false;
  private gone = false;
  private awaiting: ((outcome: Buffer | Error) => void) | undefined = undefined;

  /** @param asks - Whether frames are replies. If not, they are passed over. */
  constructor(
    private readonly socket: Socket,
    framing: FramingSettings,
    asks: boolean,
  ) {
    this.framed = new FramedSocket(socket, framing, {
      onFrame: (frame): void => {
        if (asks && !this.settle(frame)) this.cut('the peer sent a frame that answers no request');
      },
      onEnd: (reason): void => {
        // A producer has no use for what its peer says, however that is framed.
        if (reason === undefined || asks) this.leave(reason);
      },
      onDrain: (): void => undefined,
      onClose: (reason): void => {
        if (this.used) this.failure = reason;
        this.leave(reason);
      },
    });
    if (!asks) socket.on('end', () => this.leave(undefined));
    this.closed = new Promise((resolve) => socket.on('close', () => resolve()));
  }

  get isOpen(): boolean {
    return !this.gone && this.socket.writable;
  }

  /** Ends when the system has all the bytes. */
  async write(frames: readonly Buffer[]): Promise<void> {
    const { socket } = this;
    this.used = true;
    const sent = frames.every((frame) => this.framed.send(frame));
    // The frames are written on the next tick, and writes finish in order.
    await new Promise((resolve) => process.nextTick(resolve));
    const error = sent && socket.writable ? await new Promise((resolve) => socket.write('', resolve)) : true;
    // Node reports a write that a close cut short as a success.
    if (!error && !socket.destroyed) return;
    await this.close();
    throw new Error(`the connection broke during a write: ${this.failure ?? 'the peer has closed it'}`);
  }

  /** Sends a frame on an open link, and gives the next one that arrives. */
  ask(frame: Buffer): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      this.awaiting = (outcome): void => (Buffer.isBuffer(outcome) ? resolve(outcome) : reject(outcome));
      this.framed.send(frame);
    });
  }

  /** Closes at once, so that a late reply reaches nobody. */
  cut(reason: string): void {
    this.framed.destroy(reason);
    this.leave(reason);
  }

  /** Sends what is left, and waits for the peer to close. */
  close(): Promise<void> {
    this.leave('the output was closed');
    return this.closed;
  }

  private leave(reason = 'the peer has closed the connection'): void {
    this.gone = true;
    this.framed.end();
    this.settle(new Error(reason));
  }

  private settle(outcome: Buffer | Error): boolean {
    const { awaiting } = this;
    this.awaiting = undefined;
    awaiting?.(outcome);
    return awaiting !== undefined;
  }
}
