export type Labels = Readonly<Record<string, string | number | boolean>>;

/** `counts` has one more entry than `bounds`, for what is above the last. */
export interface Distribution {
  readonly bounds: readonly number[];
  readonly counts: readonly number[];
  readonly sum: number;
}

export interface Point {
  readonly labels: Labels;
  readonly value: number | Distribution;
}

/** A metric at one moment, as plain data. Counters and histograms are cumulative. */
export interface Metric {
  readonly name: string;
  readonly description: string;
  readonly unit: string;
  readonly type: 'counter' | 'gauge' | 'histogram';
  readonly points: readonly Point[];
}

/**
 * One metric for each name, with the points of equal labels added up. Prometheus refuses a name that comes twice, so
 * of two types under one name only the first is kept.
 */
export function mergeMetrics(metrics: readonly Metric[]): Metric[] {
  const merged = new Map<string, { metric: Metric; points: Map<string, Point> }>();
  for (const metric of metrics) {
    const entry = merged.get(metric.name) ?? { metric, points: new Map<string, Point>() };
    merged.set(metric.name, entry);
    if (entry.metric.type !== metric.type) continue;
    for (const { labels, value } of metric.points) {
      const key = JSON.stringify(Object.entries(labels).sort());
      entry.points.set(key, { labels, value: add(entry.points.get(key)?.value, value) });
    }
  }
  return [...merged.values()].map(({ metric, points }) => ({ ...metric, points: [...points.values()] }));
}

function add(a: Point['value'] | undefined, b: Point['value']): Point['value'] {
  if (typeof a === 'number' && typeof b === 'number') return a + b;
  if (typeof a !== 'object' || typeof b !== 'object' || a.bounds.join() !== b.bounds.join()) return a ?? b;
  return {
    bounds: a.bounds,
    counts: a.counts.map((count, index) => count + (b.counts[index] ?? 0)),
    sum: a.sum + b.sum,
  };
}

export function countOf({ counts }: Distribution): number {
  return counts.reduce((total, count) => total + count, 0);
}

export function gauge(name: string, description: string, points: readonly Point[], unit = ''): Metric {
  return { name, description, unit, type: 'gauge', points };
}
