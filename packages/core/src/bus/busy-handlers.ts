import * as realTimers from 'node:timers';
import { Deferred } from '../events/deferred';
import { within } from '../events/within';

/** Milliseconds that a shutdown waits for handlers whose requests have all ended. They were told to give up. */
const PATIENCE = 2000;

/** Counts the handlers whose promises are running. One may go on after its reply, or past its deadline. */
export class BusyHandlers {
  private count = 0;
  private done: { none: Deferred; wait: Promise<unknown> } | undefined = undefined;
  private givenUp = false;

  add(change: number): void {
    this.count += change;
    if (this.count > 0 || this.done === undefined) return;
    this.done.none.resolve();
    this.done = undefined;
  }

  /** Resolves when none is running, or when patience has run out once. */
  async settled(): Promise<void> {
    if (this.count === 0 || this.givenUp) return;
    if (this.done === undefined) {
      const none = new Deferred();
      this.done = {
        none,
        wait: within(PATIENCE, none.promise, realTimers).then((inTime) => (this.givenUp ||= !inTime)),
      };
    }
    await this.done.wait;
  }
}
