import type { Plan } from '../app/plan';
import type { InstanceConfig } from '../config/load-config';
import type { RunHost } from '../proc/local-run';
import type { TelemetrySink } from '../telemetry/telemetry';
import { MOST_WORKERS } from './count-workers';
import { linkEnds } from './link';
import { Mesh } from './mesh';
import { MessageClasses } from './message-classes';
import type { ToWorker } from './notes';
import { Replica, type ReplicaHost } from './replica';
import { SharedState } from './shared-state';
import { type ThreadListener, WorkerThread } from './worker-thread';

/** The worker threads of an application, from the main thread. */
export class Threads implements ReplicaHost {
  readonly classes: MessageClasses;
  private readonly mesh: Mesh;
  private readonly live = new Set<WorkerThread>();
  private readonly retiring = new Set<Promise<void>>();
  /** Twice as many as can run, because a replica that is replaced holds its row until its worker has exited. */
  readonly shared: SharedState = SharedState.create(2 * MOST_WORKERS);
  private readonly freeRows = Array.from({ length: 2 * MOST_WORKERS }, (_, index) => index + 1);

  /** @param standing - What a new worker is told first. */
  constructor(
    private readonly currentPlan: () => Plan,
    readonly host: RunHost,
    readonly sink: TelemetrySink,
    private readonly standing: ReadonlyMap<unknown, ToWorker>,
  ) {
    host.bus.joinThreads(this.shared.forBus(0));
    this.classes = new MessageClasses(currentPlan().modules.tvfClasses);
    this.mesh = new Mesh(host.bus, this.classes, () => undefined);
  }

  addReplica(instance: InstanceConfig, number: number): Replica {
    const row = this.freeRows.shift();
    if (row === undefined) throw new Error('Too many worker threads have been asked to exit, and have not');
    return new Replica(instance, `${instance.name}/${number}`, row, this);
  }

  spawn({ instance, label, row, settings }: Replica, listener: ThreadListener): WorkerThread {
    const { mesh, shared } = this;
    const plan = this.currentPlan();
    const [end, toMain] = linkEnds(0, row);
    const toPeers = [...this.live].map((peer) => {
      const [theirs, ours] = linkEnds(peer.row, row);
      peer.tell({ type: 'link', end: theirs }, [theirs.port]);
      return ours;
    });
    shared.reset(row);
    const setup = {
      roots: plan.roots.map(({ type, file }) => ({ name: type.name, file })),
      snapshot: plan.config.snapshot,
      outputs: plan.outputs,
      instance: instance.name,
      className: instance.kind.type.name,
      label,
      shared: shared.buffer,
      row,
      links: [toMain, ...toPeers],
    };
    const thread = new WorkerThread(setup, settings, { mesh, shared, end }, listener);
    this.live.add(thread);
    for (const note of this.standing.values()) thread.tell(note);
    return thread;
  }

  forget(thread: WorkerThread): void {
    this.live.delete(thread);
    this.shared.reset(thread.row);
    // Their ports would close too, but only once the thread has really ended.
    for (const peer of this.live) peer.tell({ type: 'unlink', row: thread.row });
  }

  /** Lets a replica's worker go, once its processor will not run again. */
  retireAfter(ended: Promise<void>, replica: Replica): void {
    const retiring = ended
      .then(() => replica.retire())
      .then(() => {
        this.retiring.delete(retiring);
        this.freeRows.push(replica.row);
      });
    this.retiring.add(retiring);
  }

  tellAll(note: ToWorker): void {
    for (const thread of this.live) thread.tell(note);
  }

  /** Resolves once every worker has obeyed what it was told, or has been too busy for a second. */
  async caughtUp(): Promise<void> {
    await Promise.all([...this.live].map((thread) => thread.ask('caughtUp', 1000)));
  }

  /** Resolves once no thread has a call in flight: when each is idle twice running, with no new call between. */
  async idle(): Promise<void> {
    for (let [before, after] = ['', ' ']; before !== after;) {
      before = after;
      after = (await Promise.all([this.host.bus.idle(), ...[...this.live].map((thread) => thread.ask('idle'))])).join();
    }
  }

  /** Resolves when every worker has exited. */
  async retired(): Promise<void> {
    await Promise.all(this.retiring);
  }

  /** Terminates the workers that are left. */
  kill(): void {
    for (const thread of this.live) thread.kill(undefined);
  }
}
