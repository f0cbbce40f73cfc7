import type { ServiceError } from '@prosa/core';
import type { FlowMessage } from '../../message';
import { Session } from './link';

/** A session that receives. `Receipt` is what the broker needs to hear that a message is done. */
export abstract class Feed<Receipt = unknown> extends Session {
  /** Called when a message arrives. */
  readonly wakers = new Set<() => void>();
  /** What the flow has not taken yet. */
  protected arrived: FlowMessage[] = [];
  /** All that is not acknowledged, taken or not, in the order in which it came. */
  protected readonly held = new Map<FlowMessage, Receipt>();

  get isEmpty(): boolean {
    return this.arrived.length === 0;
  }

  take(max: number): FlowMessage[] {
    return this.arrived.splice(0, max);
  }

  /** Gives the number of those that the broker has not heard of, and so will deliver again. */
  async acknowledge(messages: readonly FlowMessage[]): Promise<number> {
    const receipts: Receipt[] = [];
    for (const message of messages) {
      const receipt = this.held.get(message);
      if (receipt !== undefined) receipts.push(receipt);
      this.held.delete(message);
    }
    const told = receipts.length > 0 && (await this.settle?.(receipts));
    return messages.length - (told ? receipts.length : 0);
  }

  reply?(request: FlowMessage, outcome: FlowMessage | ServiceError | undefined): void;

  /** Called again and again while the flow waits for a message. */
  want?(): void | Promise<void>;

  /** Whether the broker has nothing more for this input now. */
  abstract isDrained(): Promise<boolean>;

  /** False if the broker may not have heard. A browser has no such method. */
  protected settle?(receipts: readonly Receipt[]): boolean | Promise<boolean>;

  protected add(message: FlowMessage, receipt?: Receipt): void {
    if (receipt !== undefined) this.held.set(message, receipt);
    if (this.arrived.push(message) === 1) for (const wake of this.wakers) wake();
  }
}
