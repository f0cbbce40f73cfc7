import type { Plan } from '../app/plan';
import type { InstanceConfig } from '../config/load-config';
import type { RunHost } from '../proc/local-run';
import type { TelemetrySink } from '../telemetry/telemetry';
import { linkEnds } from './link';
import { Mesh } from './mesh';
import { MessageClasses } from './message-classes';
import type { ToWorker } from './notes';
import { Replica, type ReplicaHost } from './replica';
import type { SharedState } from './shared-state';
import { type ThreadListener, WorkerThread } from './worker-thread';

/** The worker threads of an application, from the main thread. */
export class Threads implements ReplicaHost {
  readonly classes: MessageClasses;
  private readonly mesh: Mesh;
  private readonly live = new Set<WorkerThread>();
  private readonly retiring: Promise<void>[] = [];
  /** What a worker that starts later must be told too. */
  private readonly standing = new Map<ToWorker['type'], ToWorker>();
  private rows = 0;

  constructor(
    private readonly plan: Plan,
    private readonly counts: ReadonlyMap<InstanceConfig, number>,
    readonly host: RunHost,
    readonly shared: SharedState,
    readonly sink: TelemetrySink,
  ) {
    this.classes = new MessageClasses(plan.modules.tvfClasses);
    this.mesh = new Mesh(host.bus, this.classes, () => undefined);
  }

  /** None for an instance on the main loop. Ask once for each. */
  replicasOf(instance: InstanceConfig): Replica[] {
    const length = this.counts.get(instance) ?? 0;
    return Array.from(
      { length },
      (_, index) => new Replica(instance, `${instance.name}/${index + 1}`, ++this.rows, this),
    );
  }

  spawn({ instance, label, row, settings }: Replica, listener: ThreadListener): WorkerThread {
    const { plan, mesh, shared } = this;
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
    this.retiring.push(ended.then(() => replica.retire()));
  }

  /** Tells every worker, also those that start later. */
  broadcast(note: ToWorker): void {
    this.standing.set(note.type, note);
    for (const thread of this.live) thread.tell(note);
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
