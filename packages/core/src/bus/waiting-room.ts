import { type Deadline, deadlineAt, type DeadlineWheel } from '../events/deadline-wheel';
import type { Call } from './call';

/** Calls that may wait at once. As many as a default inbox holds. */
export const WAITING_LIMIT = 10_000;

/** Calls that no provider holds: waiting for their service to start, or for their next attempt. */
export class WaitingRoom {
  private readonly calls = new Map<Call, Deadline | undefined>();

  constructor(
    private readonly deadlines: DeadlineWheel,
    private readonly route: (call: Call) => void,
  ) {}

  /** Holds the call until its service gains a provider, or until `pause` has passed. False if the room is full. */
  add(call: Call, pause?: number): boolean {
    if (this.calls.size >= WAITING_LIMIT) return false;
    let wake: Deadline | undefined;
    if (pause !== undefined) {
      wake = deadlineAt(performance.now() + pause, () => {
        this.wake(call);
      });
      this.deadlines.add(wake);
    }
    this.calls.set(call, wake);
    return true;
  }

  remove(call: Call): boolean {
    if (this.calls.size === 0) return false;
    const wake = this.calls.get(call);
    if (wake !== undefined) this.deadlines.remove(wake);
    return this.calls.delete(call);
  }

  /** Routes the calls for a service, oldest first. */
  wakeFor(service: string): void {
    for (const call of [...this.calls.keys()]) if (call.name === service) this.wake(call);
  }

  /** Routes the calls that have no pause of their own. */
  wakeUnpaused(): void {
    for (const [call, wake] of [...this.calls]) if (wake === undefined) this.wake(call);
  }

  private wake(call: Call): void {
    if (this.remove(call)) this.route(call);
  }
}
