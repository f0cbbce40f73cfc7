import { type Observable, Subject } from 'rxjs';
import { ServiceError } from '../bus/service-error';
import { type Deadline, deadlineAt, DeadlineWheel } from './deadline-wheel';

/**
 * Messages put aside until their answer comes or their time is up. Each one leaves exactly once: through `pullMsg`,
 * or as expired. An expired message that nobody is waiting for is kept for the next `pull` or `pullMsg`.
 */
export class PendingMsgs<T extends { readonly id: number | string }> {
  private readonly entries = new Map<T['id'], { msg: T; deadline: Deadline }>();
  private readonly unclaimed = new Set<T['id']>();
  private readonly pulls: ((msg: T | undefined) => void)[] = [];
  private readonly deadlines = new DeadlineWheel();
  private readonly expired = new Subject<T>();

  /** Each message, as it expires. */
  readonly expired$: Observable<T> = this.expired.asObservable();

  /** @param capacity - Messages held at most. Past it, `push` throws `overloaded`. */
  constructor(private readonly capacity = 1_000_000) {}

  /** How many messages are held. */
  get size(): number {
    return this.entries.size;
  }

  /** A message that is held. It stays so. */
  peek(id: T['id']): T | undefined {
    return this.entries.get(id)?.msg;
  }

  /** Holds a message for `timeout` milliseconds. Throws if its id is already held. */
  push(msg: T, timeout: number): void {
    if (!(timeout >= 0 && timeout < Infinity)) throw new RangeError(`timeout must be 0 ms or more, not ${timeout}.`);
    if (this.entries.has(msg.id)) throw new Error('A message with this id is already pending.');
    if (this.entries.size >= this.capacity) {
      throw new ServiceError('overloaded', `${this.capacity} messages are already pending.`);
    }
    const deadline = deadlineAt(performance.now() + timeout, () => {
      this.expire(msg);
    });
    this.entries.set(msg.id, { msg, deadline });
    this.deadlines.add(deadline);
  }

  /** Takes a message out, if it is still held. */
  pullMsg(id: T['id']): T | undefined {
    const entry = this.entries.get(id);
    if (entry === undefined) return undefined;
    this.entries.delete(id);
    this.unclaimed.delete(id);
    this.deadlines.remove(entry.deadline);
    return entry.msg;
  }

  /** Waits for the next message to expire. Gives undefined if `clear` is called first. */
  pull(): Promise<T | undefined> {
    for (const id of this.unclaimed) return Promise.resolve(this.pullMsg(id));
    return new Promise((resolve) => this.pulls.push(resolve));
  }

  /** Takes every message out and stops the timer. Call it when the processor stops. */
  clear(): T[] {
    const msgs = [...this.entries.values()].map((entry) => entry.msg);
    this.entries.clear();
    this.unclaimed.clear();
    this.deadlines.clear();
    for (const resolve of this.pulls.splice(0)) resolve(undefined);
    return msgs;
  }

  private expire(msg: T): void {
    if (this.pulls.length === 0 && !this.expired.observed) {
      this.unclaimed.add(msg.id);
      return;
    }
    this.entries.delete(msg.id);
    this.pulls.shift()?.(msg);
    this.expired.next(msg);
  }
}
