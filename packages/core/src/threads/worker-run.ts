import type { Run, RunFailure, RunListener } from '../proc/run';
import { restartable, type WorkerThread } from './worker-thread';

/** Milliseconds that a worker gets to say what holds it up. */
const PATIENCE = 200;

/** A run in a worker, as its supervisor on the main thread sees it. */
export class WorkerRun implements Run {
  private stage: 'begun' | 'ending' | 'ended' = 'begun';

  constructor(
    private readonly thread: WorkerThread,
    private readonly listener: RunListener,
  ) {}

  get isOver(): boolean {
    return this.stage === 'ended';
  }

  get isEnding(): boolean {
    return this.stage === 'ending';
  }

  /** Does nothing until the worker has loaded. It is called again then. */
  start(): void {
    if (this.thread.loaded) this.thread.tell({ type: 'startRun' });
  }

  announceShutdown(): void {
    if (this.thread.loaded) {
      this.thread.tell({ type: 'announceShutdown' });
      return;
    }
    // It has done nothing yet, and now must not begin.
    this.ending(undefined);
    this.ended(true);
    this.thread.kill(undefined);
  }

  drain(): Promise<unknown> {
    return this.thread.ask('drain');
  }

  stop(now: boolean): void {
    if (this.isOver) return;
    this.thread.tell({ type: 'stopRun', now });
  }

  abandon(): void {
    this.crash(restartable('The worker thread did not stop in time, and was terminated'));
  }

  crash(error: unknown): void {
    this.thread.kill(error);
  }

  async blockedBy(): Promise<string | undefined> {
    const answer = await this.thread.ask('blockedBy', PATIENCE);
    return answer === undefined ? 'its worker thread does not answer' : answer.reason;
  }

  started(): void {
    this.listener.started();
  }

  ending(failure: RunFailure | undefined): void {
    if (this.stage !== 'begun') return;
    this.stage = 'ending';
    this.listener.ending(failure);
  }

  ended(clean: boolean): void {
    if (this.stage !== 'ending') return;
    this.stage = 'ended';
    this.listener.ended(clean);
  }
}
