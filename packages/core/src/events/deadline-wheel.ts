import { detached } from './detached';
import { type Linked, LinkedList } from './linked-list';

/** One slot per millisecond. A longer deadline waits in its slot for a later turn of the wheel. */
const SLOTS = 1024;

/** Something that happens at a time, unless it is removed first. */
export interface Deadline extends Linked<Deadline> {
  /** On the clock of `performance.now()`. */
  readonly expiresAt: number;
  /** Belongs to the wheel. Undefined while the deadline is not in it. */
  slot: LinkedList<Deadline> | undefined;
  expire(): void;
}

/** Any number of deadlines behind one timer. Adding and removing take constant time. */
export class DeadlineWheel {
  private readonly slots = new Array<LinkedList<Deadline> | undefined>(SLOTS).fill(undefined);
  private timer: NodeJS.Timeout | undefined = undefined;
  private wakeAt = Infinity;
  /** Every millisecond up to this one has been looked at. */
  private swept = Infinity;

  add(deadline: Deadline): void {
    const tick = Math.ceil(deadline.expiresAt);
    deadline.slot = this.slots[tick % SLOTS] ??= new LinkedList();
    deadline.slot.push(deadline);
    if (tick <= this.swept) this.swept = tick - 1;
    if (tick < this.wakeAt) this.arm(tick);
  }

  /** Leaves the timer running, which is cheaper than restarting it. It stops by itself within one turn. */
  remove(deadline: Deadline): void {
    deadline.slot?.remove(deadline);
    deadline.slot = undefined;
  }

  all(): Deadline[] {
    return this.slots.flatMap((slot) => slot?.toArray() ?? []);
  }

  /** Takes every deadline out, and stops the timer. */
  clear(): Deadline[] {
    const all = this.all();
    for (const deadline of all) this.remove(deadline);
    this.disarm();
    return all;
  }

  private disarm(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.wakeAt = Infinity;
  }

  private arm(tick: number): void {
    clearTimeout(this.timer);
    const now = Math.floor(performance.now());
    this.wakeAt = Math.min(tick, now + SLOTS);
    this.timer = detached(() => setTimeout(() => this.sweep(), Math.max(1, this.wakeAt - now)));
  }

  private sweep(): void {
    this.disarm();
    const now = Math.floor(performance.now());
    const due: Deadline[] = [];
    for (let tick = Math.max(this.swept + 1, now - SLOTS + 1); tick <= now; tick++) {
      for (let deadline = this.slots[tick % SLOTS]?.first; deadline !== undefined; deadline = deadline.next) {
        if (deadline.expiresAt <= now) due.push(deadline);
      }
    }
    this.swept = now;
    for (const deadline of due.sort((a, b) => a.expiresAt - b.expiresAt)) {
      // An earlier one may have removed it.
      if (deadline.slot === undefined) continue;
      this.remove(deadline);
      deadline.expire();
    }
    for (let tick = now + 1; tick <= now + SLOTS && tick < this.wakeAt; tick++) {
      if (this.slots[tick % SLOTS]?.first !== undefined) this.arm(tick);
    }
  }
}

/** A deadline that calls a function. */
export function deadlineAt(expiresAt: number, expire: () => void): Deadline {
  return { expiresAt, expire, slot: undefined, previous: undefined, next: undefined };
}
