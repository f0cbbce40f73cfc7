import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { FramedSocket, type Logger, ServiceError } from '@prosa/core';
import { reasonOf } from '../../reason';
import type { Arrivals, Outcome } from './arrivals';
import type { FrameForm } from './frame-form';

export interface InputParts {
  readonly arrivals: Arrivals;
  readonly form: FrameForm;
  readonly logger: Logger;
  readonly responds: boolean;
  readonly skipsUnanswered: boolean;
  /** No more frames will come from a link. It has a reason unless its peer had finished. */
  readonly onEnd: (reason: string | undefined, peer: string) => void;
}

/** A request's place in the order of replies. */
interface Turn {
  settled: boolean;
  reply?: Buffer;
  next?: Turn;
}

/** Bytes that a link may hold, in frames that wait for the flow and replies that wait for their turn. */
const MOST_HELD = 256 * 1024;
/** What a message takes in memory besides its body. */
const OVERHEAD = 256;

/** One connection of an input. */
export class InputLink {
  readonly closed: Promise<void>;
  private readonly framed: FramedSocket;
  private readonly peer: string;
  private first: Turn | undefined = undefined;
  private last: Turn | undefined = undefined;
  private held = 0;
  private chunks = 0;
  private finished = false;
  private stopped = false;
  private replying = true;

  constructor(
    private readonly socket: Socket,
    private readonly parts: InputParts,
  ) {
    const { remoteAddress: host = '', remotePort = 0 } = socket;
    this.peer = `${host.includes(':') ? `[${host}]` : host}:${remotePort}`;
    socket.allowHalfOpen = true;
    socket.on('close', () => this.salvage());
    this.framed = new FramedSocket(socket, parts.form.framing, {
      onFrame: (frame): void => this.admit(frame),
      onEnd: (reason): void => this.finish(reason),
      onDrain: (): void => this.regulate(),
      onClose: (reason): void => this.finish(reason),
    });
    this.closed = new Promise((resolve) => socket.on('close', () => resolve()));
    // It pauses only between chunks: a whole frame that is left in a paused reader is lost at a reset.
    socket.on('data', () => {
      this.chunks++;
      this.regulate();
    });
  }

  /** Reads no more. */
  stop(): void {
    this.stopped = true;
    this.framed.pause();
  }

  /** Sends the replies that are due, and closes. Call it before the arrivals are closed. */
  close(): Promise<void> {
    const { socket } = this;
    const leavesSome = this.first !== undefined || socket.readableLength > 0;
    this.replying = false;
    // A sender would take an orderly close for proof that all was taken.
    if (leavesSome && !this.parts.responds && !('encrypted' in socket) && !socket.destroyed) socket.resetAndDestroy();
    else this.framed.end();
    return this.closed;
  }

  private admit(body: Buffer): void {
    const turn: Turn = { settled: false };
    if (this.last === undefined) this.first = turn;
    else this.last.next = turn;
    this.last = turn;
    this.held += body.length + OVERHEAD;
    this.parts.arrivals.add({
      message: { attributes: { MID: randomUUID(), PEER: this.peer }, body },
      claim: (): boolean => {
        this.held -= body.length + OVERHEAD;
        // Not at once: resuming may report frames while the flow is taking some.
        if (this.socket.isPaused()) queueMicrotask(() => this.regulate());
        return true;
      },
      settle: (outcome) => this.settle(turn, outcome),
    });
  }

  private settle(turn: Turn, outcome: Outcome): void {
    turn.settled = true;
    if (this.parts.responds) turn.reply = this.frameOf(outcome);
    this.held += (turn.reply?.length ?? 0) + OVERHEAD;
    for (let due = this.first; due?.settled; due = this.first) {
      this.first = due.next;
      this.held -= (due.reply?.length ?? 0) + OVERHEAD;
      if (this.parts.responds && this.replying) this.answer(due.reply);
    }
    if (this.first === undefined) this.last = undefined;
    if (this.first === undefined && this.finished) this.framed.end();
    else this.regulate();
  }

  private frameOf(outcome: Outcome): Buffer | undefined {
    try {
      return outcome === undefined || outcome instanceof ServiceError ? undefined : this.parts.form.checked(outcome);
    } catch (error) {
      this.parts.logger.error(`Cannot send a reply to ${this.peer}: ${reasonOf(error)}`);
      return undefined;
    }
  }

  private answer(reply: Buffer | undefined): void {
    if (reply === undefined ? this.parts.skipsUnanswered : this.framed.send(reply)) return;
    this.replying = false;
    this.parts.logger.warn(
      reply === undefined
        ? `Closing the connection of ${this.peer}: a request has no reply, and the next reply would be taken for it`
        : `${this.peer} has left before its reply`,
    );
    this.framed.end();
  }

  private regulate(): void {
    if (this.socket.destroyed || this.stopped) return;
    if (this.held >= MOST_HELD || this.framed.congested) this.framed.pause();
    else this.framed.resume();
  }

  /** A reset leaves behind what the socket had read ahead while it was paused. */
  private salvage(): void {
    if (this.stopped) return;
    const { chunks, socket } = this;
    const rest = socket.pause().read() as Buffer | null;
    // `read` reports the bytes itself only while the stream has not failed.
    if (rest !== null && chunks === this.chunks) socket.emit('data', rest);
    this.framed.resume();
  }

  private finish(reason: string | undefined): void {
    if (this.finished) return;
    this.finished = true;
    if (this.first === undefined) this.framed.end();
    this.parts.onEnd(reason, this.peer);
  }
}
