import type { InstanceConfig } from '../config/load-config';
import type { ProcSettings } from '../config/proc-settings';
import type { RunHost } from '../proc/local-run';
import type { Run, RunListener } from '../proc/run';
import type { Metric } from '../telemetry/metrics/metric';
import type { TelemetrySink } from '../telemetry/telemetry';
import type { MessageClasses } from './message-classes';
import type { FromWorker } from './notes';
import { fromPortable } from './portable';
import type { SharedState } from './shared-state';
import { WorkerRun } from './worker-run';
import { restartable, type ThreadListener, type WorkerThread } from './worker-thread';

/** Milliseconds that a busy worker may delay a collection of metrics. After that its last ones stand. */
const METRICS_PATIENCE = 1000;

/** What a replica needs from the application's threads as a whole. */
export interface ReplicaHost {
  readonly host: RunHost;
  readonly sink: TelemetrySink;
  readonly shared: SharedState;
  readonly classes: MessageClasses;
  spawn(replica: Replica, listener: ThreadListener): WorkerThread;
  forget(thread: WorkerThread): void;
}

/** One replica of a threaded processor. Its worker outlives a run, with its singletons, and is replaced if it dies. */
export class Replica {
  readonly settings: ProcSettings;
  private thread: WorkerThread | undefined = undefined;
  private run: WorkerRun | undefined = undefined;
  private loading: NodeJS.Timeout | undefined = undefined;
  private metrics: { last: readonly Metric[] } = { last: [] };

  constructor(
    readonly instance: InstanceConfig,
    readonly label: string,
    readonly row: number,
    private readonly threads: ReplicaHost,
  ) {
    this.settings = instance.createSettings();
  }

  createRun(listener: RunListener): Run {
    this.thread ??= this.spawn();
    return (this.run = new WorkerRun(this.thread, listener));
  }

  /** For when the processor will not run again. */
  async retire(): Promise<void> {
    const { thread, metrics } = this;
    if (thread === undefined) return;
    metrics.last = (await thread.ask('retire')) ?? metrics.last;
    thread.leave();
    await thread.exited;
  }

  private spawn(): WorkerThread {
    const { host } = this.threads;
    const metrics = (this.metrics = { last: [] as readonly Metric[] });
    const thread = this.threads.spawn(this, {
      note: (note): void => this.receive(note),
      gone: (error): void => {
        clearTimeout(this.loading);
        this.thread = undefined;
        this.threads.forget(thread);
        void retireMetrics?.();
        const logger = host.telemetry.logger(this.instance.name);
        if (this.run?.isOver === false) {
          if (this.run.isEnding) logger.error('Lost its worker thread while stopping', { error });
          this.run.ending({ error });
          this.run.ended(false);
        } else if (error !== undefined) {
          logger.warn('Lost its worker thread between two runs', { error });
        }
      },
    });
    const retireMetrics = host.telemetry.metrics?.add(async () => {
      const fresh = await thread.ask('metrics', METRICS_PATIENCE);
      return (metrics.last = fresh ?? metrics.last);
    });
    const timeout = this.settings.startTimeout ?? host.startTimeout;
    const tooSlow = `The worker thread did not load within start_timeout (${timeout} ms)`;
    this.loading = setTimeout(() => thread.kill(restartable(tooSlow)), timeout);
    return thread;
  }

  private receive(note: FromWorker): void {
    const { classes, shared, sink } = this.threads;
    switch (note.type) {
      case 'loaded':
        clearTimeout(this.loading);
        return this.run?.start();
      case 'started':
        return this.run?.started();
      case 'ending':
        return this.run?.ending(note.error && { error: fromPortable(note.error, classes) });
      case 'ended':
        return this.run?.ended(note.clean);
      case 'log':
        shared.takeFromBacklog(this.row);
        return sink.log(note.record);
      case 'span':
        shared.takeFromBacklog(this.row);
        return sink.span(note.record);
    }
  }
}
