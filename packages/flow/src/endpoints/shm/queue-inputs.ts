import { ServiceError } from '@prosa/core';
import type { FlowMessage } from '../../message';
import { freeTheDead, Owner } from '../../store/owner';
import { QUEUE_NAME } from '../../store/queue-url';
import type { Filter, Queues, Stored } from '../../store/queues';
import type { Store } from '../../store/store';
import type { FlowInput } from '../endpoint';
import { toReply } from '../replies';
import { poll } from './poll';
import { expiryIn } from './shared-replies';

/** Milliseconds between two searches for the claims of the dead. */
const TIDY_PAUSE = 500;

abstract class QueueInput {
  readonly redelivers = true;
  readonly store: Store;
  protected readonly closing = new AbortController();
  private tidiedAt = -Infinity;

  constructor(
    protected readonly queues: Queues,
    protected readonly filter: Filter,
  ) {
    this.store = queues.store;
  }

  statistics(): object[] {
    freeTheDead(this.store);
    return this.queues.statistics(this.filter.queue);
  }

  close(): void {
    if (this.closing.signal.aborted) return;
    this.closing.abort();
    try {
      this.finish?.();
    } finally {
      this.store.release();
    }
  }

  protected finish?(): void;

  protected tidy(living?: string): void {
    if (performance.now() - this.tidiedAt < TIDY_PAUSE) return;
    this.tidiedAt = performance.now();
    freeTheDead(this.store, living);
    this.queues.removeExpired();
  }
}

/** Reads a queue in order, and removes nothing. */
export class QueueBrowser extends QueueInput implements FlowInput {
  readonly batch = 1000;
  private after = 0;

  async receive(max: number, wait: number, signal: AbortSignal): Promise<FlowMessage[]> {
    const { filter, queues, store } = this;
    if (filter.queue === '') throw new Error('needs the name of a queue. Without one, only the logic stats works');
    const look = (): Stored[] => {
      // The claims of a killed consumer would hide its messages.
      if (!filter.withClaimed) this.tidy();
      for (let ids = queues.find(filter, max, this.after); ids.length > 0; ids = queues.find(filter, max, this.after)) {
        this.after = ids.at(-1) ?? 0;
        // A consumer may have taken them meanwhile.
        const messages = queues.read(ids);
        if (messages.length > 0) return messages;
      }
      return [];
    };
    return poll(store, look, wait, signal, this.closing.signal);
  }
}

/** Claims the messages of a queue, and removes them as they are acknowledged. */
export class QueueConsumer extends QueueInput implements FlowInput {
  private readonly owner = new Owner(this.store);
  private idle = true;

  constructor(
    queues: Queues,
    filter: Filter,
    readonly deadLetters: string,
    private readonly onClose?: () => void,
  ) {
    super(queues, filter);
  }

  receive(max: number, wait: number, signal: AbortSignal): Promise<FlowMessage[]> {
    return poll(this.store, () => this.claim(max), wait, signal, this.closing.signal);
  }

  acknowledge(messages: readonly FlowMessage[]): void {
    const ids = messages.map((message) => (message as Stored).id);
    this.store.transaction(() => this.queues.acknowledge(ids, this.owner.id));
  }

  reply(request: FlowMessage, outcome: FlowMessage | ServiceError | undefined): void {
    const { REPLY_TO = '' } = request.attributes;
    const awaited = QUEUE_NAME.test(REPLY_TO);
    if (!awaited && (outcome === undefined || outcome instanceof ServiceError)) return;
    const queue = awaited ? REPLY_TO : `${this.filter.queue}.REPLY`;
    this.store.transaction(() => this.queues.put(queue, toReply(request, outcome), expiryIn(queue)));
  }

  protected override finish(): void {
    this.owner.close();
    this.onClose?.();
  }

  /** The ids of the first messages that it may claim. */
  protected find(max: number): number[] {
    return this.queues.find(this.filter, max);
  }

  protected claim(max: number): Stored[] {
    const { owner, queues, store } = this;
    this.tidy(owner.id);
    // An idle consumer takes no write lock.
    if (this.idle && this.find(1).length === 0) return [];
    const messages = store.transaction(() => queues.claim(this.find(max), owner.id), false);
    this.idle = messages.length < max;
    return messages;
  }
}
