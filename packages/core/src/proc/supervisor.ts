import * as realTimers from 'node:timers';
import { MAX_DURATION } from '../config/duration-text';
import type { ProcSettings } from '../config/proc-settings';
import { Deferred } from '../events/deferred';
import { detached } from '../events/detached';
import { within } from '../events/within';
import type { Logger } from '../telemetry/logs/logger';
import { ProcError } from './proc-error';
import { isRecoverable } from './recoverable';
import type { Run, RunFailure, RunListener } from './run';

export type ProcState = 'starting' | 'running' | 'restarting' | 'stopping' | 'stopped' | 'crashed';

/** A run this long, or as long as the longest restart delay, is healthy: the next delay is the shortest again. */
const HEALTHY_RUN = 10_000;

/** Milliseconds that `onStop`, `terminate` and disposal still get once `shutdown_timeout` has passed. */
export const LAST_CHANCE = 250;

/** Keeps one replica of a processor running: starts it, restarts it, and gives up on it. */
export class Supervisor {
  state: ProcState = 'starting';
  restarts = 0;
  /** A run of it has got through its start. */
  hasRun = false;
  run: Run | undefined = undefined;
  /** It crashed during the shutdown, or its clean-up there failed. */
  failedToStop = false;

  private readonly firstOutcome = new Deferred();
  private readonly over = new Deferred();
  /** Resolves when it will never run again, and has cleaned up. */
  readonly ended = this.over.promise;
  private timer: NodeJS.Timeout | undefined = undefined;
  private begun = false;
  private shuttingDown = false;
  private failuresInARow = 0;

  constructor(
    readonly name: string,
    private readonly settings: ProcSettings,
    private readonly createRun: (listener: RunListener) => Run,
    private readonly logger: Logger,
    private readonly onChange: () => void,
  ) {}

  /** Resolves once the processor has started, or failed once. */
  start(): Promise<void> {
    // A change that comes before the application's own start has started it already.
    if (!this.shuttingDown && !this.begun) {
      this.begun = true;
      this.launch();
    }
    return this.firstOutcome.promise;
  }

  /** Tells the run to take no new work. Nothing restarts after this. */
  announceShutdown(): void {
    this.shuttingDown = true;
    this.firstOutcome.resolve();
    clearTimeout(this.timer);
    if (this.state === 'stopped' || this.state === 'crashed') return;
    if (this.run === undefined) {
      this.finish('stopped');
      return;
    }
    this.enter('stopping');
    this.run.announceShutdown();
  }

  /** Stops it alone, once it has finished what it holds or after `timeout`. It then counts as stopped, even if it crashed. */
  async drain(timeout: number): Promise<void> {
    this.announceShutdown();
    const { run } = this;
    void run?.drain().then(() => run.stop(false));
    if (!(await within(timeout, this.ended, realTimers))) {
      const reason = (await run?.blockedBy()) ?? 'its requests have not ended';
      this.logger.error(`Did not drain within shutdown_timeout (${timeout} ms): ${reason}`);
      this.run?.stop(true);
      if (!(await within(LAST_CHANCE, this.ended, realTimers))) this.run?.abandon();
      await this.ended;
    }
    this.enter('stopped');
  }

  private launch(): void {
    this.logger.debug('Starting');
    let startedAt = Infinity;
    let afterCleanUp: () => void;
    const listener: RunListener = {
      started: () => {
        startedAt = performance.now();
        this.hasRun = true;
        if (!this.shuttingDown) this.enter('running');
        this.logger.info(this.restarts === 0 ? 'Started' : `Restarted (restart ${this.restarts})`);
        this.firstOutcome.resolve();
      },
      ending: (failure) => {
        afterCleanUp = this.decide(failure, performance.now() - startedAt);
        this.firstOutcome.resolve();
      },
      ended: (clean) => {
        this.failedToStop ||= this.shuttingDown && !clean;
        this.run = undefined;
        afterCleanUp();
      },
    };
    try {
      this.run = this.createRun(listener);
    } catch (error) {
      listener.ending({ error });
      listener.ended(true);
      return;
    }
    this.run.start();
  }

  /** Takes the state that a run's end calls for, and returns what to do once the run has cleaned up. */
  private decide(failure: RunFailure | undefined, uptime: number): () => void {
    if (failure !== undefined && !isRecoverable(failure.error)) {
      this.logger.error('Crashed, and will not restart', { error: failure.error });
      this.failedToStop = this.shuttingDown;
      this.enter('crashed');
      return () => {
        this.finish('crashed');
      };
    }
    if (failure === undefined || this.shuttingDown) {
      if (failure !== undefined) this.logger.warn('Failed during shutdown', { error: failure.error });
      this.enter('stopping');
      return () => {
        this.finish('stopped');
      };
    }
    const delay = this.restartDelay(failure.error, uptime);
    this.logger.warn(`Failed, and will restart in ${delay} ms`, { error: failure.error });
    this.enter('restarting');
    return () => {
      if (this.shuttingDown) this.finish('stopped');
      else this.restartAfter(delay);
    };
  }

  private restartDelay(error: unknown, uptime: number): number {
    const { procRestartDurationPeriod: shortest, procMaxRestartPeriod: longest } = this.settings;
    if (uptime >= Math.min(HEALTHY_RUN, longest)) this.failuresInARow = 0;
    const growing = Math.min(Math.max(shortest, 1) * 2 ** this.failuresInARow++, longest);
    const asked = error instanceof ProcError ? error.retryAfter : undefined;
    return asked !== undefined && asked >= 0 ? Math.min(asked, MAX_DURATION) : growing;
  }

  private restartAfter(delay: number): void {
    this.timer = setTimeout(() => {
      this.restarts++;
      this.onChange();
      // The request that crashed the last run must not lend its trace to the next.
      detached(() => this.launch());
    }, delay);
  }

  private finish(state: 'stopped' | 'crashed'): void {
    if (state === 'stopped') this.logger.info('Stopped');
    this.enter(state);
    this.over.resolve();
  }

  private enter(state: ProcState): void {
    if (this.state === state) return;
    this.state = state;
    this.onChange();
  }
}
