import { randomUUID } from 'node:crypto';
import { ServiceError } from '@prosa/core';
import type { FlowMessage } from '../../message';
import { LONGEST_WAIT } from '../../pause';
import type { Queues, Stored } from '../../store/queues';
import type { FlowOutput } from '../endpoint';
import { fromReply } from '../replies';
import { poll } from './poll';
import { fullText } from './queue-producer';

interface Route {
  readonly queue: string;
  readonly replyQueue: string;
  readonly capacity: number | undefined;
  /** Milliseconds, or `Infinity`. */
  readonly timeout: number;
}

interface Waiter {
  readonly id: number;
  readonly timer: NodeJS.Timeout | undefined;
  readonly resolve: (reply: FlowMessage) => void;
  readonly reject: (error: unknown) => void;
}

/** Puts requests in a queue, and takes their replies from another. A `REPLY_ID` ties them, since a `MID` may repeat. */
export class QueueRequester implements FlowOutput {
  readonly keepsAttributes = true;
  private readonly waiting = new Map<string, Waiter>();
  private readonly closing = new AbortController();
  private collecting = false;

  constructor(
    private readonly queues: Queues,
    private readonly route: Route,
  ) {
    queues.removeExpired();
  }

  async request({ attributes, body }: FlowMessage): Promise<FlowMessage | undefined> {
    const { queues } = this;
    const { capacity, queue, replyQueue, timeout } = this.route;
    if (this.closing.signal.aborted) throw new ServiceError('unreachable', `The requester of ${queue} is closed.`);
    const key = randomUUID();
    const message = { attributes: { ...attributes, REPLY_TO: replyQueue, REPLY_ID: key }, body };
    const expires = timeout > LONGEST_WAIT ? null : Math.ceil(Date.now() + timeout);
    const id = queues.store.transaction(() => {
      if (queues.isFull(queue, capacity)) throw new ServiceError('overloaded', `${fullText(queue, capacity)}.`);
      return queues.put(queue, message, expires);
    });
    const reply = new Promise<FlowMessage>((resolve, reject) => {
      const timer = expires === null ? undefined : setTimeout(() => this.giveUp(key, `within ${timeout} ms`), timeout);
      this.waiting.set(key, { id, timer, resolve, reject });
    });
    if (!this.collecting) void this.collect();
    return fromReply(await reply);
  }

  close(): void {
    if (this.closing.signal.aborted) return;
    for (const key of [...this.waiting.keys()]) this.giveUp(key, 'before the flow stopped');
    this.closing.abort();
    this.queues.store.release();
  }

  private async collect(): Promise<void> {
    this.collecting = true;
    try {
      const finished = (): true[] => (this.takeReplies() || this.waiting.size === 0 ? [true] : []);
      while (this.waiting.size > 0) await poll(this.queues.store, finished, Infinity, this.closing.signal);
    } catch (error) {
      for (const key of [...this.waiting.keys()]) this.take(key)?.reject(error);
    }
    this.collecting = false;
  }

  private takeReplies(): boolean {
    const { queues } = this;
    const find = (): number[] => queues.repliesTo(this.route.replyQueue, [...this.waiting.keys()]);
    if (find().length === 0) return false;
    const replies = queues.store.transaction((): Stored[] => {
      // Again under the lock: a consumer of a named reply queue may have claimed one.
      const ids = find();
      const found = queues.read(ids);
      queues.remove(ids);
      return found;
    }, false);
    for (const reply of replies) this.take(reply.attributes.REPLY_ID ?? '')?.resolve(reply);
    return true;
  }

  private giveUp(key: string, when: string): void {
    const { queues } = this;
    const { id = 0 } = this.waiting.get(key) ?? {};
    try {
      this.takeReplies();
      if (!this.waiting.has(key)) return;
      const delivered = !queues.store.transaction(() => queues.withdraw(id));
      const message = `${this.route.queue} gave no reply ${when}. The request ${delivered ? 'may have run' : 'did not run'}.`;
      this.take(key)?.reject(new ServiceError('timeout', message, { delivered }));
    } catch (error) {
      this.take(key)?.reject(error);
    }
  }

  private take(key: string): Waiter | undefined {
    const waiter = this.waiting.get(key);
    this.waiting.delete(key);
    clearTimeout(waiter?.timer);
    return waiter;
  }
}
