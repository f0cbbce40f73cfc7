/** Two steady clocks drift apart by far less than this share of the time. */
const DRIFT = 0.001;
/** Milliseconds of delay that are ordinary. */
const ORDINARY = 50;
/** Milliseconds after which a delay that stays is taken for the new normal, as when a machine was suspended. */
const PATIENCE = 2000;

/**
 * Tells how long one sender's packets were held up on their way, against its quickest. A request carries the time that
 * it had left when it was sent, and may then sit in a stalled server or socket. The two clocks need not agree.
 */
export class Lateness {
  private quickest = Infinity;
  private lastHeard = 0;
  private slow: { since: number; delay: number } | undefined = undefined;

  /** Milliseconds. `sent` is on the sender's clock, and `now` on ours. */
  of(sent: number, now: number): number {
    const offset = now - sent;
    this.quickest = Math.min(offset, this.quickest + DRIFT * (now - this.lastHeard));
    this.lastHeard = now;
    const delay = offset - this.quickest;
    if (delay > ORDINARY) {
      // One that has grown has not stayed.
      if (this.slow === undefined || delay > this.slow.delay + ORDINARY) this.slow = { since: now, delay };
      if (now - this.slow.since < PATIENCE) return delay;
      this.quickest = offset;
    }
    this.slow = undefined;
    return 0;
  }
}
