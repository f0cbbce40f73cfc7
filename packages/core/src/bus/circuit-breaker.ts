import type { CircuitBreakerSettings } from '../config/proc-settings';
import { clock } from '../events/clock';
import { type Deadline, deadlineAt, type DeadlineWheel } from '../events/deadline-wheel';
import type { Logger } from '../telemetry/logs/logger';

/** What an attempt says of its provider. One that was cancelled, or refused before its handler, says nothing. */
export type Verdict = 'healthy' | 'failing' | 'nothing';

/** How a breaker moves its offer. */
export interface Rotation {
  readonly service: string;
  enter(): void;
  leave(): void;
}

/** Takes one offer out of the rotation while it keeps failing. */
export class CircuitBreaker {
  private state: 'closed' | 'open' | 'half-open' = 'closed';
  private failuresInARow = 0;
  private probe: object | undefined = undefined;
  private pause: Deadline | undefined = undefined;

  constructor(
    private readonly settings: CircuitBreakerSettings,
    private readonly rotation: Rotation,
    private readonly deadlines: DeadlineWheel,
    private readonly logger: Logger,
  ) {}

  get isClosed(): boolean {
    return this.state === 'closed';
  }

  /** False if the offer is out of the rotation: a caller may have chosen it just before it left. */
  admit(attempt: object): boolean {
    if (this.state !== 'half-open') return this.state === 'closed';
    this.state = 'open';
    this.probe = attempt;
    this.rotation.leave();
    return true;
  }

  record(attempt: object, verdict: Verdict): void {
    if (this.state === 'closed') {
      if (verdict === 'healthy') this.failuresInARow = 0;
      else if (verdict === 'failing' && ++this.failuresInARow >= this.settings.failures)
        this.open(`${this.failuresInARow} requests in a row failed`);
    } else if (attempt === this.probe) {
      this.probe = undefined;
      if (verdict === 'healthy') this.close();
      else if (verdict === 'failing') this.open('its probe failed');
      else this.awaitProbe();
    }
  }

  /** The offer is gone for good. */
  stop(): void {
    this.state = 'open';
    this.probe = undefined;
    if (this.pause !== undefined) this.deadlines.remove(this.pause);
  }

  private open(why: string): void {
    const { reset } = this.settings;
    this.state = 'open';
    this.logger.warn(`The circuit breaker takes ${this.rotation.service} out of the rotation for ${reset} ms: ${why}`);
    this.deadlines.add((this.pause = deadlineAt(clock() + reset, () => this.awaitProbe())));
    this.rotation.leave();
  }

  private awaitProbe(): void {
    this.state = 'half-open';
    this.rotation.enter();
  }

  private close(): void {
    this.state = 'closed';
    this.failuresInARow = 0;
    this.logger.info(`${this.rotation.service} is back in the rotation: its probe was answered`);
    this.rotation.enter();
  }
}
