import type { Socket } from 'node:net';
import type { Counter } from '@opentelemetry/api';
import { FramedSocket, type ProcContext, type RequestMsg, ServiceError } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import { type Exchange, type Exchanges, failWaiter } from './exchanges';
import { messageOf } from '../message-of';
import { SendQueue } from './send-queue';
import type { TcpClientAdaptor, TcpLink, TcpReply, TcpRequest } from './tcp-client-adaptor';
import type { TcpClientSettings } from './tcp-client-settings';

/** Unmatched frames that the adaptor may work on at once. Past it, the host is paused. */
const MOST_UNMATCHED = 1024;
/** Bytes of answers to a host that sends and does not read. Pausing it could leave both sides waiting. */
const MOST_BACKLOG = 16 * 2 ** 20;

/** What the connections of one client share. */
export interface ClientParts {
  readonly ctx: ProcContext;
  readonly settings: TcpClientSettings;
  readonly adaptor: TcpClientAdaptor;
  readonly exchanges: Exchanges;
  readonly unmatched: Counter;
}

/** One connection to the host. */
export class ClientLink implements TcpLink {
  /** Why it carries no more requests, once that is so. */
  downBecause: string | undefined = undefined;
  /** Resolves when its socket is closed. */
  readonly closed: Promise<void>;
  /** Frames so far. */
  received = 0;
  private readonly channel: FramedSocket;
  private readonly queue: SendQueue;
  private working = 0;
  /** A frame that could not be read may have been a reply, so the host's goodbye proves nothing. */
  private garbled = false;

  /** @param onDown - Called once, before any caller hears that the link is down. */
  constructor(
    socket: Socket,
    private readonly parts: ClientParts,
    private readonly onDown: () => void,
  ) {
    const { adaptor, exchanges, settings } = parts;
    const down = (reason = 'the host closed the connection'): void => this.drop(reason);
    this.channel = new FramedSocket(
      socket,
      settings.framing,
      {
        onFrame: (frame): void => this.receive(frame),
        onEnd: down,
        onClose: down,
        onDrain: (): void => this.queue.wake(),
      },
      adaptor.framer,
    );
    this.closed = new Promise((resolve) => socket.once('close', () => resolve()));
    this.queue = new SendQueue(this.channel, exchanges, settings);
    exchanges.onTimeUp = (exchange): void => this.queue.release(exchange);
  }

  request(msg: RequestMsg): void {
    try {
      const exchange = this.open(this.parts.adaptor.encode(msg.data, msg), msg);
      if (exchange !== undefined) this.queue.add(exchange);
    } catch (error) {
      if (error instanceof ServiceError) msg.fail(error, { delivered: false });
      else failWaiter(msg, 'protocol', messageOf(error), false);
    }
  }

  async exchange(request: TcpRequest): Promise<Tvf> {
    const { ctx, settings } = this.parts;
    let timer: NodeJS.Timeout | undefined;
    return new Promise<Tvf>((reply, fail) => {
      const waiter = { service: ctx.name, deadline: Date.now() + settings.linkTimeout, aborted: false, reply, fail };
      timer = setTimeout(() => {
        waiter.aborted = true;
        fail(
          new ServiceError('timeout', `no reply within link_timeout (${settings.linkTimeout} ms)`, { delivered: true }),
        );
      }, settings.linkTimeout);
      const exchange = this.open(request, waiter);
      if (exchange !== undefined) this.queue.sendNow(exchange);
    }).finally(() => clearTimeout(timer));
  }

  send(frame: Uint8Array): boolean {
    return this.channel.send(frame);
  }

  /** Ends every request, and closes. Whatever is not written yet never will be. */
  drop(reason: string, mayHaveRun = true): void {
    if (this.downBecause !== undefined) return;
    this.downBecause = reason;
    this.queue.stop();
    if (this.channel.backlog > 0) this.channel.destroy();
    else this.channel.end();
    this.onDown();
    this.parts.exchanges.drop(`the link to ${String(this.parts.settings.stream)} is down: ${reason}`, mayHaveRun);
  }

  private open(request: TcpRequest, waiter: Exchange['waiter']): Exchange | undefined {
    if (this.downBecause === undefined) return this.parts.exchanges.open(request, waiter);
    failWaiter(waiter, 'unreachable', this.downBecause, false);
    return undefined;
  }

  private receive(frame: Buffer): void {
    const { adaptor, ctx, exchanges, unmatched } = this.parts;
    this.received++;
    let reply: TcpReply | undefined;
    try {
      reply = adaptor.decode(frame);
    } catch (error) {
      this.garbled = true;
      unmatched.add(1, { kind: 'malformed' });
      ctx.logger.warn(`Dropped a frame of ${frame.length} bytes from the host: ${messageOf(error)}`);
    }
    if (reply === undefined) return;
    if (reply.goodbye !== undefined) {
      this.drop(reply.goodbye, this.garbled);
      return;
    }
    const exchange = reply.key === undefined ? undefined : exchanges.take(reply.key);
    if (exchange === undefined) void this.handOver(reply, 'unsolicited');
    else if (exchange.state === 'answered') unmatched.add(1, { kind: 'duplicate' });
    else this.answer(exchange, reply);
  }

  private answer(exchange: Exchange, reply: TcpReply): void {
    const { waiter, state } = exchange;
    const late = state === 'lost' || waiter.aborted;
    this.queue.release(exchange);
    // A late response still goes to its own request, whose sender sees it on `lateResponses$`.
    if (reply.error === undefined) waiter.reply(reply.response as Tvf);
    else if (!late) waiter.fail(reply.error, { delivered: reply.delivered ?? true });
    if (late) void this.handOver(reply, 'late');
  }

  private async handOver(reply: TcpReply, kind: 'late' | 'unsolicited'): Promise<void> {
    const { adaptor, ctx, settings, unmatched } = this.parts;
    unmatched.add(1, { kind });
    const key = reply.key === undefined ? '' : `, with the key ${reply.key}`;
    ctx.logger.log(adaptor.processUnmatched ? 'debug' : 'warn', `A frame from the host is ${kind}${key}`);
    if (++this.working === MOST_UNMATCHED) this.channel.pause();
    try {
      const frame = await adaptor.processUnmatched?.(reply, kind);
      const lost = (): void => void this.reportUnsent(reply);
      if (frame !== undefined && !this.channel.send(frame, lost)) lost();
    } catch (error) {
      ctx.logger.error('processUnmatched() failed', { error });
    }
    this.working--;
    if (this.channel.backlog > MOST_BACKLOG + settings.framing.maxFrame) this.drop('the host sends and does not read');
    else this.channel.resume();
  }

  private async reportUnsent(reply: TcpReply): Promise<void> {
    const { adaptor, ctx } = this.parts;
    ctx.logger.warn("The link dropped before the host's message was answered");
    try {
      await adaptor.processUnsent?.(reply);
    } catch (error) {
      ctx.logger.error('processUnsent() failed', { error });
    }
  }
}
