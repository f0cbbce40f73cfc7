import { type FramedSocket, Regulator } from '@prosa/core';
import { type Exchange, type Exchanges, failWaiter } from './exchanges';
import { messageOf } from '../message-of';
import type { TcpClientSettings } from './tcp-client-settings';

/** Sends the requests of one connection in order, as fast as the regulator and the host allow. */
export class SendQueue {
  private readonly queued = new Map<Exchange['id'], Exchange>();
  /** Those that hold one of the regulator's places. */
  private readonly regulated = new Set<Exchange>();
  private readonly regulator: Regulator;
  private sending = false;

  constructor(
    private readonly channel: FramedSocket,
    private readonly exchanges: Exchanges,
    { maxSpeed = Infinity, timeoutThreshold = Infinity, maxConcurrentsSend }: TcpClientSettings,
  ) {
    this.regulator = new Regulator({ maxSpeed, timeoutThreshold, maxConcurrentsSend });
  }

  add(exchange: Exchange): void {
    this.queued.set(exchange.id, exchange);
    this.wake();
  }

  wake(): void {
    if (!this.sending) void this.sendAll();
  }

  /** Sends out of turn. False if the exchange has failed instead. */
  sendNow(exchange: Exchange): boolean {
    const { request, waiter } = exchange;
    try {
      if (this.channel.send(request.frame)) {
        exchange.state = 'sent';
        exchange.owed++;
        exchange.since = performance.now();
        return true;
      }
      failWaiter(waiter, 'unreachable', 'the link is down', false);
    } catch (error) {
      failWaiter(waiter, 'protocol', messageOf(error), false);
    }
    this.exchanges.withdraw(exchange);
    return false;
  }

  /** The exchange has its reply, or has run out of time. */
  release(exchange: Exchange): void {
    if (exchange.state === 'queued') this.queued.delete(exchange.id);
    else if (this.regulated.delete(exchange))
      this.regulator.notifyReceiveTransaction(performance.now() - exchange.since);
  }

  stop(): void {
    this.queued.clear();
    this.regulator.stop();
  }

  private async sendAll(): Promise<void> {
    const { channel, queued, regulator } = this;
    this.sending = true;
    // One iterator for all: it sees what is added meanwhile, and a new one would step over every deleted entry again.
    const inOrder = queued.values();
    while (queued.size > 0 && (await regulator.tick()) && !channel.congested) {
      const { value: exchange } = inOrder.next();
      if (exchange === undefined) break;
      queued.delete(exchange.id);
      if (exchange.waiter.aborted) {
        this.exchanges.withdraw(exchange);
      } else if (this.sendNow(exchange)) {
        this.regulated.add(exchange);
        regulator.notifySendTransaction();
      }
    }
    this.sending = false;
  }
}
