import type { Snapshot } from './view.js';
import { duration, type Health, healthOf, perSecond, stateOf } from './words.js';

export interface Vertex {
  readonly id: string;
  readonly type: 'proc' | 'service';
  readonly name: string;
  readonly health: Health;
  /** Its state, in words. */
  readonly detail: string;
}

/** From a caller to a service, or from a service to its provider: the way of a request. */
export interface Edge {
  readonly id: string;
  readonly from: string;
  readonly to: string;
  readonly type: 'calls' | 'offers';
  readonly rate: number;
  readonly isGone: boolean;
}

export interface Topology {
  readonly vertices: readonly Vertex[];
  readonly edges: readonly Edge[];
}

/** With a filter, only the names that hold it, and their neighbours. */
export function topologyOf({ procs, services }: Snapshot, filter: string): Topology {
  const vertices = procs.map((proc): Vertex => ({
    id: `p:${proc.name}`,
    type: 'proc',
    name: proc.name,
    health: healthOf(proc),
    detail: stateOf(proc),
  }));
  if (services.some(({ callers }) => callers.some(({ name }) => name === '')))
    vertices.push({ id: 'p:', type: 'proc', name: 'the application', health: 'good', detail: 'its own code' });
  const known = new Set(vertices.map(({ id }) => id));
  const edges: Edge[] = [];
  for (const { name, state, p99, errorRate, providers, callers } of services) {
    const id = `s:${name}`;
    const traffic = errorRate > 0 ? `${perSecond(errorRate)} fail` : p99 === null ? 'offered' : `p99 ${duration(p99)}`;
    const isOffered = state === 'offered';
    vertices.push({
      id,
      type: 'service',
      name: name === '_other' ? 'unknown services' : name,
      health: isOffered ? 'good' : 'idle',
      detail: isOffered ? traffic : 'absent',
    });
    const add = (from: string, to: string, type: Edge['type'], rate: number, isGone: boolean): void => {
      if (known.has(type === 'calls' ? from : to))
        edges.push({ id: JSON.stringify([from, to]), from, to, type, rate, isGone });
    };
    for (const caller of callers) add(`p:${caller.name}`, id, 'calls', caller.rate, false);
    for (const provider of providers) add(id, `p:${provider.name}`, 'offers', provider.rate, !provider.offers);
  }
  const found = new Set(vertices.filter(({ name }) => name.toLowerCase().includes(filter)).map(({ id }) => id));
  const near = edges.filter(({ from, to }) => found.has(from) || found.has(to));
  const shown = new Set([...found, ...near.flatMap(({ from, to }) => [from, to])]);
  return { vertices: vertices.filter(({ id }) => shown.has(id)), edges: near };
}

/** The parts that no edge joins, the largest first. Each is laid out alone, and they flow like words. */
export function partsOf({ vertices, edges }: Topology): Topology[] {
  const parents = new Map<string, string>();
  const rootOf = (id: string): string => {
    let root = id;
    for (let parent = parents.get(root); parent !== undefined; parent = parents.get(root)) root = parent;
    return root;
  };
  for (const { from, to } of edges) if (rootOf(from) !== rootOf(to)) parents.set(rootOf(from), rootOf(to));
  const parts = new Map<string, { vertices: Vertex[]; edges: Edge[] }>();
  for (const vertex of vertices) {
    const root = rootOf(vertex.id);
    (parts.get(root) ?? parts.set(root, { vertices: [], edges: [] }).get(root))?.vertices.push(vertex);
  }
  for (const edge of edges) parts.get(rootOf(edge.from))?.edges.push(edge);
  return [...parts.values()].sort((a, b) => b.vertices.length - a.vertices.length);
}
