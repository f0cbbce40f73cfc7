import { readFileSync } from 'node:fs';
import { gauge, type Metric, type Point } from '../telemetry/metrics/metric';
import type { AppStatus, ProcStatus } from './main';

/** Memory, and the services and processors in the shape that Grafana's node graph reads. */
export function mainMetrics({ procs, services }: AppStatus, everOffered: Iterable<string>): Metric[] {
  // Numbers, because the graph has one space of ids and a processor may be named as a service is.
  const ids = new Map(procs.map(({ name }, index) => [name, String(index + 1)]));
  const providers = new Map(services.map((service) => [service.name, service.providers]));
  const graph = [...everOffered].flatMap((service): Point[] => {
    const names = providers.get(service) ?? [];
    const links = [...new Set(names)].map((name) => {
      const target = ids.get(name) ?? name;
      return { labels: { type: 'link', id: `${service}/${target}`, source: service, target }, value: 1 };
    });
    return [{ labels: { type: 'node', id: service }, value: names.length }, ...links];
  });
  const nodes = procs.map((proc) => ({
    labels: { type: 'node', id: ids.get(proc.name) ?? '', title: proc.name },
    value: healthOf(proc),
  }));
  return [
    gauge('prosa_main_ram', 'Memory of the process, in bytes', memory(), 'By'),
    gauge('prosa_services', 'The providers of each service, and its links to processors', graph),
    gauge('prosa_processors', 'Restarts of each processor; -1 if stopped, -2 if crashed', nodes),
  ];
}

function healthOf({ state, restarts }: ProcStatus): number {
  if (state === 'crashed') return -2;
  return state === 'stopped' ? -1 : restarts;
}

function memory(): Point[] {
  const physical = { labels: { type: 'physical' }, value: process.memoryUsage.rss() };
  try {
    const kilobytes = /^VmSize:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1];
    return kilobytes ? [physical, { labels: { type: 'virtual' }, value: Number(kilobytes) * 1024 }] : [physical];
  } catch {
    // Only Linux tells the virtual size.
    return [physical];
  }
}
