import { setImmediate } from 'node:timers';

/** About 3 ms of back-to-back requests. */
const OUTCOMES_PER_TURN = 4096;

/**
 * Gives callers their outcomes, in order, and now and then lets the event loop turn first. Otherwise a caller that
 * loops on a synchronous service would live in microtasks, and starve every timer, socket and signal.
 */
export class Outcomes {
  private untilTurn = OUTCOMES_PER_TURN;
  private held: (() => void)[] = [];

  /** Whether an outcome may go to its caller now. */
  takeTurn(): boolean {
    return --this.untilTurn > 0;
  }

  settle<T>(callback: (outcome: T) => void, outcome: T): void {
    if (this.takeTurn()) callback(outcome);
    else this.hold(callback, outcome);
  }

  private hold<T>(callback: (outcome: T) => void, outcome: T): void {
    this.held.push(() => {
      callback(outcome);
    });
    if (this.held.length > 1) return;
    // The one from node:timers, which fake timers leave alone.
    setImmediate(() => {
      const { held } = this;
      this.held = [];
      this.untilTurn = OUTCOMES_PER_TURN;
      for (const release of held) release();
    });
  }
}
