import type { InstanceConfig } from '../config/load-config';
import { LocalRun, type RunHost } from '../proc/local-run';
import type { Run, RunListener } from '../proc/run';
import { type ProcState, Supervisor } from '../proc/supervisor';
import type { Threads } from '../threads/threads';
import type { ProcStatus } from './main';

/** A processor is in the first of these states that any of its replicas is in. */
const BEST_FIRST: readonly ProcState[] = ['running', 'starting', 'restarting', 'stopping', 'crashed', 'stopped'];

/** The supervisors of one instance: one for each of its workers, or one on the main loop. */
export function supervise(
  instance: InstanceConfig,
  host: RunHost,
  threads: Threads | undefined,
  onChange: () => void,
): Supervisor[] {
  const supervisorOf = (createRun: (listener: RunListener) => Run): Supervisor =>
    new Supervisor(instance.name, instance.createSettings(), createRun, host.telemetry.logger(instance.name), onChange);
  const replicas = threads?.replicasOf(instance) ?? [];
  if (replicas.length === 0) return [supervisorOf((listener) => new LocalRun(instance, host, listener))];
  return replicas.map((replica) => {
    const supervisor = supervisorOf((listener) => replica.createRun(listener));
    threads?.retireAfter(supervisor.ended, replica);
    return supervisor;
  });
}

/** One entry for each processor, with the restarts of all its replicas. */
export function statusOf(supervisors: readonly Supervisor[]): ProcStatus[] {
  const procs = new Map<string, ProcStatus>();
  for (const { name, state, restarts } of supervisors) {
    const other = procs.get(name) ?? { state, restarts: 0 };
    const best = BEST_FIRST.indexOf(state) < BEST_FIRST.indexOf(other.state) ? state : other.state;
    procs.set(name, { name, state: best, restarts: restarts + other.restarts });
  }
  return [...procs.values()];
}
