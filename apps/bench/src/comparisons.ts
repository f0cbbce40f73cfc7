import type { SubjectName } from './cases';

export interface Comparison {
  readonly group: string;
  readonly ours: SubjectName;
  readonly peer: SubjectName;
  readonly inFlight: number;
  /** The least ratio of our rate to the peer's. A row with none is for reference. */
  readonly target: number | undefined;
}

function rows(
  group: string,
  ours: SubjectName,
  peer: SubjectName,
  targets: Record<number, number | undefined>,
): Comparison[] {
  return Object.entries(targets).map(([inFlight, target]) => ({
    group,
    ours,
    peer,
    inFlight: Number(inFlight),
    target,
  }));
}

/** "Does not grow" leaves room for noise. */
const FLAT = 0.85;

export const COMPARISONS: readonly Comparison[] = [
  ...rows('loop', 'ProSA, TVF', 'Moleculer, timeout', { 1: 3, 100: 3 }),
  ...rows('loop', 'ProSA, TVF', 'Moleculer, no timeout', { 1: 1, 100: 1 }),
  ...rows('loop', 'ProSA, typed', 'Moleculer, timeout', { 1: 1.5, 100: 1.5 }),
  ...rows('metrics', 'ProSA, metrics', 'Moleculer, timeout and metrics', { 1: 10, 100: 10 }),
  ...rows('admin', 'ProSA, page open', 'ProSA, metrics', { 1: 0.9, 100: 0.9 }),
  ...rows('threads', 'ProSA, one worker', 'piscina', { 1: 1, 100: 2.5 }),
  ...rows('cpu', 'CPU-bound, threads: 2', 'CPU-bound, threads: 0', { 16: 1.6 }),
  // What the machine's two cores give another pool.
  ...rows('cpu', 'CPU-bound, piscina with 2', 'CPU-bound, threads: 0', { 16: undefined }),
  ...rows('scale', '1,000 services', '10 services', { 100: FLAT }),
  ...rows('scale', '1,000 services, all called', '10 services', { 100: undefined }),
  ...rows('scale', '100,000 deadlines', '1,000 deadlines', { 100: FLAT }),
  ...rows('network', 'ProSA HTTP, contract', 'Fastify', { 100: 0.8 }),
  ...rows('network', 'ProSA HTTP, tags', 'Fastify, numeric keys', { 100: 0.8 }),
  ...rows('network', 'ProSA HTTP, contract', 'Fastify', { 1000: undefined }),
  ...rows('network', 'ProSA TCP', 'Nest TCP', { 1: undefined, 100: 1.2 }),
  ...rows('cluster', 'ProSA NATS', 'Moleculer NATS', { 1: 0.9, 100: 1.5 }),
  ...rows('cluster', 'ProSA NATS', 'Nest NATS', { 1: undefined, 100: undefined }),
  ...rows('floor', 'ProSA, TVF', 'Bare Subject', { 1: undefined, 100: undefined }),
  ...rows('floor', 'ProSA, TVF', 'Nest CommandBus', { 1: undefined, 100: undefined }),
];
