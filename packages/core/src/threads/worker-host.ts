import type { ProcStatus } from '../app/main';
import type { Plan } from '../app/plan';
import { createRunHost, learnSecrets, observe } from '../app/run-host';
import { guardRxErrors } from '../app/rx-guard';
import { type InstanceConfig, restoreConfig } from '../config/load-config';
import { LocalRun } from '../proc/local-run';
import type { RunFailure, RunListener } from '../proc/run';
import type { Link, LinkEnd } from './link';
import { Mesh } from './mesh';
import { MessageClasses } from './message-classes';
import type { Answers, FromWorker, ToWorker, WorkerSetup } from './notes';
import { toPortable } from './portable';
import { SharedState } from './shared-state';

/** A worker's own bus and singletons, and the runs that its supervisor on the main thread asks for. */
export class WorkerHost implements RunListener {
  private readonly host: ReturnType<typeof createRunHost>;
  private readonly instance: InstanceConfig;
  private readonly mesh: Mesh;
  private readonly main: Link;
  private run: LocalRun | undefined = undefined;
  private procs: readonly ProcStatus[] = [];

  constructor(
    private readonly plan: Plan,
    { instance, label, row, links, beatInterval, ...setup }: WorkerSetup,
  ) {
    const shared = new SharedState(setup.shared);
    const report = (note: FromWorker): void => {
      shared.addToBacklog(row);
      this.tell(note);
    };
    this.instance = plan.config.instances.find(({ name }) => name === instance) as InstanceConfig;
    this.host = createRunHost(plan, {
      sink: {
        log: (record): void => report({ type: 'log', record }),
        span: (record): void => report({ type: 'span', record }),
      },
      readProcs: () => this.procs,
    });
    this.host.bus.joinThreads(shared.forBus(row));
    observe(this.host, plan, label);
    guardRxErrors(this.host.telemetry.logger(instance));

    const beat = (): void => shared.beat(row);
    const [toMain, ...toPeers] = links;
    this.mesh = new Mesh(this.host.bus, new MessageClasses(plan.modules.tvfClasses), beat);
    this.main = this.mesh.connect(toMain as LinkEnd, (note: ToWorker) => this.obey(note));
    for (const end of toPeers) this.mesh.connect(end);
    setInterval(beat, beatInterval);
    // Node would pass it on without its class, which decides whether a restart is safe.
    process.on('uncaughtException', (error) => {
      this.tell({ type: 'uncaught', error: toPortable(error, this.mesh.classes) });
      process.exit(1);
    });
    this.tell({ type: 'loaded' });
  }

  started(): void {
    this.tell({ type: 'started' });
  }

  ending(failure: RunFailure | undefined): void {
    this.tell({ type: 'ending', error: failure && toPortable(failure.error, this.mesh.classes) });
  }

  ended(clean: boolean): void {
    this.run = undefined;
    this.tell({ type: 'ended', clean });
  }

  private tell(note: FromWorker): void {
    this.main.note(note);
  }

  private obey(note: ToWorker): void {
    const { bus, hub } = this.host;
    switch (note.type) {
      case 'startRun':
        this.run = new LocalRun(this.instance, this.host, this);
        return this.run.start();
      case 'announceShutdown':
        return this.run?.announceShutdown();
      case 'stopRun':
        return this.run?.stop(note.now);
      case 'finishStarting':
        return bus.finishStarting();
      case 'beginShutdown':
        return bus.beginShutdown();
      case 'closeBus':
        return bus.close();
      case 'procs':
        this.procs = note.procs;
        return hub.procs.changed();
      case 'expect':
        return bus.expect(note.services);
      case 'secrets':
        return learnSecrets(this.host, restoreConfig(this.plan.catalog, note.snapshot));
      case 'link':
        return void this.mesh.connect(note.end);
      case 'unlink':
        return this.mesh.disconnect(note.row);
      case 'ask':
        return void this.answer(note.question).then((value) => this.tell({ type: 'answer', id: note.id, value }));
      case 'exit':
        // Behind what `console.log` has written, which reaches the main thread asynchronously.
        return void process.stdout.write('', () => process.exit(0));
    }
  }

  private async answer(question: keyof Answers): Promise<Answers[keyof Answers]> {
    const { bus, singletons, telemetry } = this.host;
    if (question === 'idle') return bus.idle();
    if (question === 'drain') await this.run?.drain();
    if (question === 'drain' || question === 'caughtUp') return true;
    if (question === 'blockedBy') return { reason: this.run?.blockedBy() };
    if (question === 'retire') {
      // What the run sent before it ended must not be lost with its thread.
      await bus.idle();
      await singletons.dispose(telemetry.logger(this.instance.name));
    }
    return (await telemetry.metrics?.collect()) ?? [];
  }
}
