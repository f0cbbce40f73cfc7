import { join } from 'node:path';
import * as realTimers from 'node:timers';
import { type Transferable, Worker } from 'node:worker_threads';
import { ServiceError } from '../bus/service-error';
import type { ProcSettings } from '../config/proc-settings';
import { WiringError } from '../di/wiring-error';
import { Deferred } from '../events/deferred';
import { within } from '../events/within';
import { ProcError } from '../proc/proc-error';
import { messageOf } from '../thrown';
import type { Link, LinkEnd } from './link';
import type { Mesh } from './mesh';
import type { Answers, FromWorker, ToWorker, WorkerSetup } from './notes';
import { fromPortable } from './portable';
import type { SharedState } from './shared-state';

/** The watchdog looks this often in `max_blocked`. It counts its own looks, so a paused process kills no worker. */
const LOOKS = 4;
const MAX_BLOCKED = 30_000;

export interface ThreadListener {
  note(note: FromWorker): void;
  /** Called once, after the last note. There is no error if the worker was asked to exit. */
  gone(error: unknown): void;
}

/** The main thread's handle on one worker: its notes, its watchdog and its end. */
export class WorkerThread {
  private readonly exit = new Deferred();
  /** Resolves when the thread itself has ended. One that is stuck in a native call outlives `gone`. */
  readonly exited = this.exit.promise;
  readonly row: number;
  /** It has loaded the application's code, and can start a run. */
  loaded = false;

  private readonly worker: Worker;
  private readonly link: Link;
  private readonly questions = new Map<number, (value: unknown) => void>();
  private lastQuestion = 0;
  private watchdog: NodeJS.Timeout | undefined = undefined;
  private leaving = false;
  private alive = true;
  private uncaught: Error | undefined = undefined;

  constructor(
    setup: Omit<WorkerSetup, 'beatInterval'>,
    private readonly settings: ProcSettings,
    private readonly host: { readonly mesh: Mesh; readonly shared: SharedState; readonly end: LinkEnd },
    private readonly listener: ThreadListener,
  ) {
    this.row = setup.row;
    const { maxMemoryMb, maxBlocked = MAX_BLOCKED } = settings;
    this.worker = new Worker(join(__dirname, 'worker-main.js'), {
      name: setup.label,
      workerData: { ...setup, beatInterval: maxBlocked / LOOKS } satisfies WorkerSetup,
      transferList: setup.links.map(({ port }) => port),
      resourceLimits: maxMemoryMb === undefined ? {} : { maxOldGenerationSizeMb: maxMemoryMb },
    });
    this.link = host.mesh.connect(host.end, (note: FromWorker) => this.receive(note));
    this.worker
      // The one thing that it says outside its link, because it has none yet: why it cannot load.
      .on('message', (message: unknown) => {
        if (typeof message === 'object' && message !== null && 'cannotLoad' in message) {
          this.kill(new WiringError(String(message.cannotLoad)));
        }
      })
      .on('error', (error) => this.kill(this.explain(error)))
      .on('exit', (code) => {
        this.kill(this.leaving ? undefined : restartable(`The worker thread exited with code ${code}`));
        this.exit.resolve();
      });
  }

  tell(note: ToWorker, transfer?: Transferable[]): void {
    this.link.note(note, transfer);
  }

  /** Gives undefined if the worker goes first, or takes longer than `patience` milliseconds. */
  async ask<Q extends keyof Answers>(question: Q, patience?: number): Promise<Answers[Q] | undefined> {
    if (!this.alive) return undefined;
    const id = ++this.lastQuestion;
    const answer = new Promise((resolve) => this.questions.set(id, resolve));
    this.tell({ type: 'ask', id, question });
    const inTime = patience === undefined || (await within(patience, answer, realTimers));
    if (!inTime) this.questions.delete(id);
    return inTime ? ((await answer) as Answers[Q] | undefined) : undefined;
  }

  leave(): void {
    this.leaving = true;
    this.tell({ type: 'exit' });
  }

  /** Ends the worker and its requests at once, without waiting for the thread. */
  kill(error: unknown): void {
    if (!this.alive) return;
    this.alive = false;
    clearInterval(this.watchdog);
    void this.worker.terminate();
    this.link.close();
    for (const resolve of this.questions.values()) resolve(undefined);
    this.listener.gone(this.uncaught ?? error);
  }

  private receive(note: FromWorker): void {
    if (note.type === 'answer') {
      this.questions.get(note.id)?.(note.value);
      this.questions.delete(note.id);
      return;
    }
    if (note.type === 'uncaught') this.uncaught = this.explain(fromPortable(note.error, this.host.mesh.classes));
    if (note.type === 'loaded') {
      if (!this.alive) return;
      this.loaded = true;
      this.watch();
    }
    this.listener.note(note);
  }

  private watch(): void {
    const { maxBlocked = MAX_BLOCKED } = this.settings;
    let [beats, quietLooks] = [NaN, 0];
    this.watchdog = setInterval(() => {
      const before = beats;
      beats = this.host.shared.beats(this.row);
      quietLooks = beats === before ? quietLooks + 1 : 0;
      // One look more, for the time between its last beat and the start of the block.
      if (quietLooks > LOOKS)
        this.kill(restartable(`The worker thread was blocked for more than max_blocked (${maxBlocked} ms)`));
    }, maxBlocked / LOOKS);
  }

  private explain(error: unknown): Error {
    // These mean what they would mean from `run()`: a restart after a `ServiceError` would send its request again.
    if (error instanceof ProcError || error instanceof ServiceError) return error;
    if ((error as { code?: unknown } | null)?.code !== 'ERR_WORKER_OUT_OF_MEMORY') {
      return restartable(`The worker thread threw: ${messageOf(error)}`, error);
    }
    const { maxMemoryMb } = this.settings;
    return restartable(
      `The worker thread ${maxMemoryMb ? `passed max_memory_mb (${maxMemoryMb})` : 'ran out of memory'}`,
    );
  }
}

export function restartable(message: string, cause?: unknown): ProcError {
  return new ProcError(message, { recoverable: true, cause });
}
