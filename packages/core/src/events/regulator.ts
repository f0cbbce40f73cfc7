import { MAX_DURATION } from '../config/duration-text';
import { Speed } from './speed';

export interface RegulatorOptions {
  /** Sends a second, at most. `Infinity` removes the limit. Default 5. */
  maxSpeed?: number;
  /** Milliseconds. A slower response delays the next send by the excess. Default 10,000. */
  timeoutThreshold?: number;
  /** Sends that may await their response at once. Default 1. */
  maxConcurrentsSend?: number;
  /** How many sends `getSpeed` is measured over. Default 15. */
  speedInterval?: number;
  /**
   * Milliseconds that a sender may be behind its schedule and still catch up. Timers fire late and at most once a
   * millisecond, so high rates go out in small bursts; after a longer stall the lost sends stay lost. Default 25.
   */
  catchUp?: number;
}

/** Paces a sender: await `tick()`, send, and report the send and its response. */
export class Regulator {
  readonly maxSpeed: number;
  readonly timeoutThreshold: number;
  readonly maxConcurrentsSend: number;
  readonly speedInterval: number;

  private readonly catchUp: number;
  private readonly speed: Speed;
  private readonly waiting: ((proceed: boolean) => void)[] = [];
  private timer: NodeJS.Timeout | undefined = undefined;
  private scheduled = false;
  private stopped = false;
  private unanswered = 0;
  private nextSendAt: number | undefined = undefined;
  private pausedUntil = 0;

  constructor(options: RegulatorOptions = {}) {
    this.maxSpeed = options.maxSpeed ?? 5;
    this.timeoutThreshold = options.timeoutThreshold ?? 10_000;
    this.maxConcurrentsSend = options.maxConcurrentsSend ?? 1;
    this.speedInterval = options.speedInterval ?? 15;
    this.catchUp = options.catchUp ?? 25;
    if (!(this.maxSpeed > 0)) throw new RangeError('maxSpeed must be above 0.');
    if (!(this.timeoutThreshold >= 0)) throw new RangeError('timeoutThreshold must be 0 ms or more.');
    if (!(this.maxConcurrentsSend >= 1)) throw new RangeError('maxConcurrentsSend must be 1 or more.');
    this.speed = new Speed(this.speedInterval);
  }

  /** Resolves true when the next send may go, or false once `stop` has been called. Callers take turns. */
  tick(): Promise<boolean> {
    if (this.stopped) return Promise.resolve(false);
    return new Promise((resolve) => {
      this.waiting.push(resolve);
      this.schedule();
    });
  }

  /** Reports a send. Call it straight after `tick`. Returns when it was due, on the clock of `performance.now()`. */
  notifySendTransaction(): number {
    const now = performance.now();
    this.unanswered++;
    this.speed.time(now);
    const dueAt = Math.max(this.nextSendAt ?? now, this.pausedUntil, now - this.catchUp);
    this.nextSendAt = dueAt + 1000 / this.maxSpeed;
    return dueAt;
  }

  /** Reports the outcome of a send, and how many milliseconds it took. */
  notifyReceiveTransaction(responseTime: number): void {
    if (this.unanswered > 0) this.unanswered--;
    const excess = responseTime - this.timeoutThreshold;
    if (excess > 0) this.pause(Math.max(0, (this.nextSendAt ?? 0) - performance.now()) + excess);
    this.schedule();
  }

  /** Lets nothing go for `ms` milliseconds from now. Pauses overlap; they do not add up. */
  pause(ms: number): void {
    this.pausedUntil = Math.max(this.pausedUntil, performance.now() + ms);
  }

  /** The measured rate, in sends a second. */
  getSpeed(): number {
    return this.speed.getSpeed();
  }

  /** Ends every wait, and leaves no timer. */
  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
    for (const resolve of this.waiting.splice(0)) resolve(false);
  }

  // The microtask lets the caller just released report its send before the next one is considered.
  private schedule(): void {
    if (this.scheduled || this.timer !== undefined || this.waiting.length === 0) return;
    this.scheduled = true;
    void Promise.resolve().then(() => {
      this.scheduled = false;
      this.release();
    });
  }

  private release(): void {
    if (this.waiting.length === 0 || this.unanswered >= this.maxConcurrentsSend) return;
    const wait = Math.max(this.nextSendAt ?? 0, this.pausedUntil) - performance.now();
    if (wait > 0) {
      this.timer = setTimeout(
        () => {
          this.timer = undefined;
          this.release();
        },
        Math.min(Math.ceil(wait), MAX_DURATION),
      );
      return;
    }
    this.waiting.shift()?.(true);
    this.schedule();
  }
}
