import { type FlowMessage, withMid } from '../../message';
import type { Queues } from '../../store/queues';
import type { Store } from '../../store/store';
import type { FlowOutput } from '../endpoint';
import { expiryIn } from './shared-replies';

/** Puts each message in a queue, or in that of each subscription to a topic: in all of them or in none. */
export class QueueProducer implements FlowOutput {
  readonly keepsAttributes = true;
  readonly store: Store;
  private closed = false;

  constructor(
    private readonly queues: Queues,
    private readonly targets: () => readonly string[],
    private readonly capacity: number | undefined,
  ) {
    this.store = queues.store;
  }

  send(messages: readonly FlowMessage[]): void {
    const { capacity, queues } = this;
    if (this.closed) throw new Error('is closed');
    const named = messages.map(withMid);
    this.store.transaction(() => {
      for (const queue of this.targets()) {
        if (queues.isFull(queue, capacity)) throw new Error(fullText(queue, capacity));
        const expires = expiryIn(queue);
        for (const message of named) queues.put(queue, message, expires);
      }
    });
  }

  close(): void {
    if (!this.closed) this.store.release();
    this.closed = true;
  }
}

export function fullText(queue: string, capacity: number | undefined): string {
  return `${queue} is at its capacity of ${String(capacity)} messages. Consume some, or raise capacity`;
}
