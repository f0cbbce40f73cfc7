import type { AppConfig, InstanceConfig } from '../config/load-config';
import { Deferred } from '../events/deferred';
import { onDemand } from '../on-demand';
import { LocalRun, type RunHost } from '../proc/local-run';
import type { Run, RunListener } from '../proc/run';
import { type ProcState, Supervisor } from '../proc/supervisor';
import type { TelemetrySink } from '../telemetry/telemetry';
import { countWorkers } from '../threads/count-workers';
import type { ToWorker } from '../threads/notes';
import type { Threads } from '../threads/threads';
import type { Hub } from './hub';
import type { ProcStatus } from './main';
import type { Plan } from './plan';
import { type Section, sectionsOf } from './section';

/** A processor is in the first of these states that any of its replicas is in. */
const BEST_FIRST: readonly ProcState[] = ['running', 'starting', 'restarting', 'stopping', 'crashed', 'stopped'];

/** The application's sections, and the supervisors and threads that run them now. */
export class Fleet {
  readonly sections = new Map<string, Section>();
  threads: Threads | undefined = undefined;
  /** While it is set, a processor that has ended may be about to start again. */
  isChanging = false;
  private readonly byProc = new Map<string, Supervisor[]>();
  /** What a worker that starts later must be told too. */
  private readonly standing = new Map<ToWorker['type'], ToWorker>();
  private changed = new Deferred();

  constructor(
    private readonly first: Plan,
    private readonly host: RunHost & { readonly hub: Hub },
    private readonly sink: TelemetrySink,
    private readonly mainLoopOnly: boolean,
  ) {
    for (const section of sectionsOf(first.config)) this.sections.set(section.snapshot.name, section);
    const workers = this.countWorkers(first.config);
    for (const instance of first.config.instances) this.supervise(instance, workers.get(instance) ?? 0);
  }

  get supervisors(): Supervisor[] {
    return [...this.byProc.values()].flat();
  }

  /** The first plan's top-level keys, with these sections. */
  planWith(sections: Iterable<Section> = this.sections.values()): Plan {
    const { config } = this.first;
    const all = [...sections];
    const snapshot = { ...config.snapshot, instances: all.map((section) => section.snapshot) };
    return { ...this.first, config: { ...config, snapshot, instances: all.flatMap(({ instances }) => instances) } };
  }

  /** Throws a `ConfigError` if they would be too many. */
  countWorkers(config: AppConfig): Map<InstanceConfig, number> {
    return this.mainLoopOnly ? new Map<never, number>() : countWorkers(config);
  }

  replicasOf(proc: string): readonly Supervisor[] {
    return this.byProc.get(proc) ?? [];
  }

  /** One entry for each processor, with the restarts of all its replicas. */
  status(): ProcStatus[] {
    return [...this.byProc].map(([name, replicas]) => ({
      name,
      state: BEST_FIRST.find((state) => replicas.some((replica) => replica.state === state)) as ProcState,
      restarts: replicas.reduce((sum, { restarts }) => sum + restarts, 0),
    }));
  }

  /** Takes the place of the section of its name, whose processors have ended, or with no section only removes that. */
  replace(name: string, section: Section | undefined, moreRestarts = 0): Supervisor[] {
    const before = this.status();
    const instances = section?.instances ?? [];
    const workers = this.countWorkers({ ...this.first.config, instances });
    if (instances.length === 0) this.byProc.delete(name);
    if (instances.length < 2 && !this.sections.has(`${name}-workers`)) this.byProc.delete(`${name}-workers`);
    if (section === undefined) this.sections.delete(name);
    else this.sections.set(name, section);
    const supervisors = instances.flatMap((instance) => {
      const replicas = this.supervise(instance, workers.get(instance) ?? 0);
      (replicas[0] as Supervisor).restarts =
        (before.find((proc) => proc.name === instance.name)?.restarts ?? 0) + moreRestarts;
      return replicas;
    });
    this.publish();
    return supervisors;
  }

  /** Tells every worker, also those that start later. */
  broadcast(note: ToWorker): void {
    this.standing.set(note.type, note);
    this.threads?.tellAll(note);
  }

  publish(): void {
    const { procs } = this.host.hub;
    procs.changed();
    if (this.threads !== undefined) this.broadcast({ type: 'procs', procs: procs.value });
    this.changed.resolve();
    this.changed = new Deferred();
  }

  /** Resolves once these processors, or else all, have ended and cleaned up, and none is about to start again. */
  async ended(procs?: readonly string[]): Promise<void> {
    const current = (): Supervisor[] => procs?.flatMap((name) => this.replicasOf(name)) ?? this.supervisors;
    for (let awaited: Supervisor[] = []; ;) {
      while (this.isChanging) await this.changed.promise;
      if (current().every((each) => awaited.includes(each))) return;
      awaited = current();
      await Promise.all(awaited.map(({ ended }) => ended));
    }
  }

  /** One supervisor for each worker, or one on the main loop. */
  private supervise(instance: InstanceConfig, workers: number): Supervisor[] {
    const { host } = this;
    const { name } = instance;
    const supervisorOf = (createRun: (listener: RunListener) => Run): Supervisor =>
      new Supervisor(name, instance.createSettings(), createRun, host.telemetry.logger(name), () => this.publish());
    const threaded = (index: number): Supervisor => {
      const threads = (this.threads ??= new onDemand.threads.Threads(
        () => this.planWith(),
        host,
        this.sink,
        this.standing,
      ));
      const replica = threads.addReplica(instance, index + 1);
      const supervisor = supervisorOf((listener) => replica.createRun(listener));
      threads.retireAfter(supervisor.ended, replica);
      return supervisor;
    };
    const replicas =
      workers === 0
        ? [supervisorOf((listener) => new LocalRun(instance, host, listener))]
        : Array.from({ length: workers }, (_, index) => threaded(index));
    this.byProc.set(name, replicas);
    return replicas;
  }
}
