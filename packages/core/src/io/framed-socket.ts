import type { Socket } from 'node:net';
import { isUint8Array } from 'node:util/types';
import { FrameReader } from './frame-reader';
import { type Framer, framerOf, tooLarge } from './framers';
import type { FramingSettings } from './framing-settings';
import { reasonOf } from './socket-errors';

/** What a `FramedSocket` reports. Reasons are worded for a log. */
export interface FrameHandlers {
  /** A frame has arrived. An empty one is a keep-alive, and is not reported. A throw is taken as bad framing. */
  onFrame(frame: Buffer): void;
  /** No more frames will come: the peer has finished, or its framing is bad. Send what is owed, then call `end`. */
  onEnd(reason: string | undefined): void;
  /** It is no longer congested. */
  onDrain(): void;
  /** The last call. It has a reason if the socket failed. */
  onClose(reason: string | undefined): void;
}

/** Bytes waiting to be sent, from which a socket counts as congested. */
const HIGH_WATER = 64 * 1024;
/** Milliseconds for the peer to close its side. Closing over unread bytes would reset what it has yet to read. */
const LINGER = 1000;

/** A socket that carries frames. Those sent in one tick share a write. */
export class FramedSocket {
  private readonly framer: Framer;
  private readonly reader: FrameReader;
  private batch: Uint8Array[] = [];
  private batchSize = 0;
  private batchLosses: (() => void)[] = [];
  private wasCongested = false;
  private timer: NodeJS.Timeout | undefined = undefined;
  private reading = true;
  private paused = false;
  private pumping = false;
  private peerFinished = false;
  private failure: string | undefined = undefined;

  /** @param framer - Takes the place of the one that the settings describe. Their two limits still hold. */
  constructor(
    private readonly socket: Socket,
    private readonly settings: FramingSettings,
    private readonly handlers: FrameHandlers,
    framer?: Framer,
  ) {
    this.framer = framer ?? framerOf(settings);
    this.reader = new FrameReader(this.framer, settings.maxFrame);
    socket.on('data', (chunk: Buffer) => {
      if (!this.reading) return;
      this.reader.push(chunk);
      this.pump();
    });
    socket.on('end', () => {
      this.peerFinished = true;
      this.pump();
    });
    socket.on('error', (error) => (this.failure ??= reasonOf(error)));
    socket.on('close', () => {
      this.reading = false;
      clearTimeout(this.timer);
      handlers.onClose(this.failure);
    });
    socket.resume();
  }

  /** Bytes that were sent, and that the system has yet to take. */
  get backlog(): number {
    return this.batchSize + this.socket.writableLength;
  }

  /** Whether the peer reads too slowly. Send nothing that can wait until `onDrain`. */
  get congested(): boolean {
    return this.backlog >= HIGH_WATER;
  }

  /**
   * False if the socket is closed, so that nothing was sent. It throws, and sends nothing, for a frame that cannot be
   * framed. `onLost` is called if the write fails later; the peer may have the frame even so.
   */
  send(frame: Uint8Array, onLost?: () => void): boolean {
    if (!isUint8Array(frame)) throw new TypeError('a frame must be a Buffer or a Uint8Array');
    if (frame.length > this.settings.maxFrame) throw tooLarge(frame.length, this.settings.maxFrame);
    const bytes = this.framer.write(frame);
    if (!this.socket.writable) return false;
    if (this.batch.push(bytes) === 1) process.nextTick(() => this.flush());
    this.batchSize += bytes.length;
    if (onLost !== undefined) this.batchLosses.push(onLost);
    this.wasCongested ||= this.congested;
    return true;
  }

  /** Reports no frame until `resume`. The peer is held back by TCP, and is not timed meanwhile. */
  pause(): void {
    if (this.paused || !this.reading) return;
    this.paused = true;
    this.stopTimer();
    this.socket.pause();
  }

  resume(): void {
    if (!this.paused) return;
    this.paused = false;
    this.socket.resume();
    this.pump();
  }

  /** Reports no more frames, sends what is left, and closes. A peer that does not read gets `frame_timeout`. */
  end(): void {
    if (!this.socket.writable) return;
    this.stopReading();
    this.flush();
    const { frameTimeout } = this.settings;
    this.timer = setTimeout(() => this.destroy(`the peer read nothing more within ${frameTimeout} ms`), frameTimeout);
    this.socket.end(() => {
      clearTimeout(this.timer);
      if (!this.socket.destroyed) this.timer = setTimeout(() => this.socket.destroy(), LINGER);
    });
  }

  /** Closes at once. What is not yet sent is lost. */
  destroy(reason?: string): void {
    this.reading = false;
    this.failure ??= reason;
    this.socket.destroy();
  }

  private flush(): void {
    const { batch, batchLosses, batchSize } = this;
    if (batch.length === 0) return;
    [this.batch, this.batchLosses, this.batchSize] = [[], [], 0];
    this.socket.write(batch.length === 1 ? (batch[0] as Uint8Array) : Buffer.concat(batch, batchSize), (error) => {
      // Node reports a write that a close cut short as a success.
      if (error || this.socket.destroyed) {
        for (const onLost of batchLosses) onLost();
      } else if (this.wasCongested && !this.congested) {
        this.wasCongested = false;
        this.handlers.onDrain();
      }
    });
  }

  private pump(): void {
    if (this.pumping) return;
    this.pumping = true;
    let fault: string | undefined;
    try {
      for (let frame = this.nextFrame(); frame !== undefined; frame = this.nextFrame()) {
        if (this.timer !== undefined) this.stopTimer();
        if (frame.length > 0) this.handlers.onFrame(frame);
      }
    } catch (error) {
      fault = reasonOf(error);
    }
    this.pumping = false;
    if (fault !== undefined) this.finish(fault);
    else if (this.reading && !this.paused) this.awaitMore();
  }

  private nextFrame(): Buffer | undefined {
    return this.reading && !this.paused ? this.reader.next() : undefined;
  }

  private awaitMore(): void {
    const { held } = this.reader;
    const { frameTimeout } = this.settings;
    if (this.peerFinished) {
      this.finish(held === 0 ? undefined : `the peer finished ${held} bytes into a frame`);
    } else if (held > 0) {
      const reason = `a frame was not complete within framing.frame_timeout (${frameTimeout} ms)`;
      this.timer ??= setTimeout(() => this.finish(reason), frameTimeout);
    }
  }

  private finish(reason: string | undefined): void {
    if (!this.reading) return;
    this.stopReading();
    this.handlers.onEnd(reason);
  }

  /** What still arrives is thrown away. */
  private stopReading(): void {
    this.reading = this.paused = false;
    this.stopTimer();
    this.socket.resume();
  }

  private stopTimer(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }
}
