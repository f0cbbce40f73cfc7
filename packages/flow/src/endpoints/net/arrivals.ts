import { ServiceError } from '@prosa/core';
import type { FlowMessage } from '../../message';
import { pauseOrWake } from '../../pause';
import type { EndpointUse } from '../endpoint';
import type { EndpointSettings } from '../endpoint-settings';

/** A reply, a failure, or undefined for a message that was taken and has no reply. */
export type Outcome = FlowMessage | ServiceError | undefined;

/** A message whose sender is at the other end of a call or a connection. */
export interface Arrival {
  readonly message: FlowMessage;
  /** Asked just before it is given out. If false, it is forgotten. */
  claim(): boolean;
  /** Called once at most. */
  settle(outcome: Outcome): void;
}

/** The messages that were pushed to an input, from their arrival to their outcome. */
export class Arrivals {
  /** False if a sender is told that all is well before its message can fail, which must then be kept. */
  readonly tellsFailures: boolean;
  private readonly waiting = new Set<Arrival>();
  private readonly given = new Map<FlowMessage, Arrival>();
  private readonly repliesAfterAcknowledging: boolean;
  private readonly wakers = new Set<() => void>();
  private ended = false;
  private failure: Error | undefined = undefined;

  constructor(
    { txn }: EndpointSettings,
    private readonly use: EndpointUse,
  ) {
    this.repliesAfterAcknowledging = txn === 'NONTXN' && use.mode === 'responder';
    this.tellsFailures = txn !== 'NONTXN' || use.mode === 'responder';
  }

  /** How many are not given out yet. */
  get size(): number {
    return this.waiting.size;
  }

  add(arrival: Arrival): void {
    if (this.ended) {
      this.turnAway(arrival);
      return;
    }
    this.waiting.add(arrival);
    for (const wake of this.wakers) wake();
  }

  /** False if it no longer waits. */
  remove(arrival: Arrival): boolean {
    return this.waiting.delete(arrival);
  }

  /** No more will come. `receive` gives those that wait, and then undefined, or throws the failure. */
  end(failure?: Error): void {
    if (this.ended) return;
    [this.ended, this.failure] = [true, failure];
    for (const wake of this.wakers) wake();
  }

  async receive(max: number, wait: number, signal: AbortSignal): Promise<FlowMessage[] | undefined> {
    const deadline = performance.now() + wait;
    for (let mayWait = true; !signal.aborted;) {
      const messages = this.take(max);
      if (messages.length > 0) return messages;
      if (this.failure !== undefined) throw this.failure;
      if (this.ended) return undefined;
      if (!mayWait) break;
      mayWait = !(await pauseOrWake(deadline - performance.now(), [signal], this.wakers));
    }
    return [];
  }

  reply(message: FlowMessage, outcome: Outcome): void {
    const arrival = this.given.get(message);
    this.given.delete(message);
    arrival?.settle(outcome);
  }

  acknowledge(messages: readonly FlowMessage[]): void {
    if (!this.repliesAfterAcknowledging) for (const message of messages) this.reply(message, undefined);
  }

  /** Fails all that are left: as delivered if they were given out. */
  close(): void {
    this.end();
    const [given, waiting] = [[...this.given.values()], [...this.waiting]];
    this.given.clear();
    this.waiting.clear();
    const text = `${this.use.flow} stopped before it had finished with the request. The request may have run.`;
    for (const arrival of given) arrival.settle(new ServiceError('internal', text, { delivered: true }));
    for (const arrival of waiting) this.turnAway(arrival);
  }

  private turnAway(arrival: Arrival): void {
    arrival.settle(new ServiceError('unreachable', `${this.use.flow} has stopped. The request did not run.`));
  }

  private take(max: number): FlowMessage[] {
    const messages: FlowMessage[] = [];
    for (const arrival of this.waiting) {
      this.waiting.delete(arrival);
      if (!arrival.claim()) continue;
      this.given.set(arrival.message, arrival);
      if (messages.push(arrival.message) >= max) break;
    }
    return messages;
  }
}
