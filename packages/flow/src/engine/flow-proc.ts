import { setMaxListeners } from 'node:events';
import { isMainThread } from 'node:worker_threads';
import { AdminExtension } from '@prosa/builtins/internal';
import { Injector, Main, Module, Proc, ProcContext } from '@prosa/core';
import { asapScheduler, filter, type Observable, observeOn, takeUntil } from 'rxjs';
import { JobsExtension } from '../jobs/api/jobs-extension';
import type * as Run from './flow-run';
import { FlowSettings } from './flow-settings';
import { FlowStatus } from './flow-status';
import type * as Handling from './handler';
import { planning } from './planning';
import type * as Workers from './workers';

/* eslint-disable @typescript-eslint/no-require-imports -- `prosa run` always has this module, and seldom a flow */

function hostOf(ctx: ProcContext, main: Main, injector: Injector, settings: FlowSettings): Handling.FlowHost {
  const stopping = new AbortController();
  // Every round may wait on it.
  setMaxListeners(0, stopping.signal);
  ctx.shutdown$.subscribe(() => stopping.abort());
  return { ctx, main, injector, settings, stopping: stopping.signal };
}

/** Runs the logic of a flow in a worker thread. */
@Proc({ name: 'flow-workers', settings: FlowSettings })
class FlowWorker {
  private readonly host: Handling.FlowHost;
  private readonly flow: string;
  private readonly workers = require('./workers') as typeof Workers;
  private handler!: Handling.Handler;

  constructor(ctx: ProcContext, main: Main, injector: Injector, settings: FlowSettings) {
    this.host = hostOf(ctx, main, injector, settings);
    this.flow = ctx.name.replace(/-workers$/, '');
  }

  async onStart(): Promise<void> {
    const { ctx, settings } = this.host;
    // A worker's standard output is the application's, which may carry the flow's data.
    if (!isMainThread) globalThis.console = new console.Console(process.stderr);
    const { Handler } = require('./handler') as typeof Handling;
    this.handler = await Handler.open(this.host, planning().planOf(settings), this.workers.remotePort(ctx, this.flow));
  }

  run(): Observable<never> {
    const { ctx, main } = this.host;
    const over$ = main.procs$.pipe(
      filter((procs) =>
        procs.some(({ name, state }) => name === this.flow && (state === 'stopped' || state === 'crashed')),
      ),
    );
    // It ends a moment after its offer, or the end would be taken for a mistake.
    return this.workers
      .serveJobs(ctx, this.flow, (job) => this.handler.work(job))
      .pipe(takeUntil(over$), observeOn(asapScheduler));
  }

  onStop(): Promise<void> {
    return this.handler.close();
  }
}

/** Moves messages from an input, through a logic, to outputs. */
@Proc({
  name: 'flow',
  settings: FlowSettings,
  workers: { proc: FlowWorker, count: (settings: FlowSettings): number => planning().planOf(settings).workers },
})
export class FlowProc {
  private readonly flow: Run.FlowRun;

  constructor(ctx: ProcContext, main: Main, injector: Injector, settings: FlowSettings, status: FlowStatus) {
    const counts = status.countsOf(ctx.name);
    const before = { ...counts };
    ctx.meter
      .createObservableCounter('prosa_flow_messages', { description: 'Messages of a flow, by outcome' })
      .addCallback((counter) => {
        for (const outcome of ['done', 'empty', 'failed', 'skipped'] as const)
          counter.observe(counts[outcome] - before[outcome], { outcome });
      });
    this.flow = new (require('./flow-run') as typeof Run).FlowRun(hostOf(ctx, main, injector, settings), counts);
  }

  onStart(): Promise<void> {
    return this.flow.open();
  }

  run(): Promise<void> {
    return this.flow.run();
  }

  onStop(): Promise<void> {
    return this.flow.close();
  }
}

/** Makes the `flow` processor available to the configuration, and gives `admin` its jobs. It starts none. */
@Module({ providers: [FlowProc, FlowStatus, { provide: AdminExtension, useClass: JobsExtension }] })
export class FlowModule {}
