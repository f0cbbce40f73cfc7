import { type Distribution, DURATION_BOUNDS, type Metric } from '@prosa/core';
import type { ErrorKind, Sample, Traffic } from './page/view';

const ERROR_KINDS: readonly ErrorKind[] = ['unreachable', 'timeout', 'protocol', 'overloaded', 'internal'];

/** The requests of one caller for one service, that went to one provider and ended in one way. */
export interface Calls {
  readonly caller: string;
  readonly service: string;
  readonly provider: string;
  readonly outcome: string;
  readonly count: number;
}

/** The counters at one moment. */
export class Reading {
  readonly calls = new Map<string, Calls>();
  /** The buckets of durations, by name. */
  readonly ofServices = new Map<string, readonly number[]>();
  readonly ofProviders = new Map<string, readonly number[]>();
  readonly queued = new Map<string, number>();
  readonly handling = new Map<string, number>();
  readonly at: number = performance.now();

  constructor(metrics: readonly Metric[]) {
    const pointsOf = (wanted: string): Metric['points'] => metrics.find(({ name }) => name === wanted)?.points ?? [];
    for (const { labels, value } of pointsOf('prosa_calls_total')) {
      const { caller, service, provider, outcome } = labels as unknown as Calls;
      this.calls.set(JSON.stringify([caller, service, provider, outcome]), {
        caller,
        service,
        provider,
        outcome,
        count: Number(value),
      });
    }
    for (const { labels, value } of pointsOf('prosa_request_duration_seconds'))
      this.ofServices.set(String(labels.service), (value as Distribution).counts);
    for (const { labels, value } of pointsOf('prosa_provider_duration_seconds'))
      this.ofProviders.set(String(labels.proc), (value as Distribution).counts);
    for (const { labels, value } of pointsOf('prosa_inbox_depth')) this.queued.set(String(labels.proc), Number(value));
    for (const { labels, value } of pointsOf('prosa_inbox_running'))
      this.handling.set(String(labels.proc), Number(value));
  }
}

/** What happened between two readings. */
export class Interval {
  /** With rates in place of counts. */
  readonly calls: Calls[];

  constructor(
    private readonly from: Reading,
    readonly to: Reading,
  ) {
    const seconds = Math.max(to.at - from.at, 1) / 1000;
    this.calls = [...to.calls].flatMap(([key, calls]) => {
      const count = (calls.count - (from.calls.get(key)?.count ?? 0)) / seconds;
      return count > 0 ? { ...calls, count } : [];
    });
  }

  ofService(name: string, calls: readonly Calls[]): Traffic {
    return trafficOf(calls, this.bucketsOf('ofServices', [name]));
  }

  ofProvider(name: string, calls: readonly Calls[]): Traffic {
    return trafficOf(calls, this.bucketsOf('ofProviders', [name]));
  }

  total(): Traffic {
    return trafficOf(this.calls, this.bucketsOf('ofServices', this.to.ofServices.keys()));
  }

  sample(time: number): Sample {
    const { rate, p50, p99 } = this.total();
    const errors = ERROR_KINDS.map((kind) => [kind, rateOf(this.calls.filter(({ outcome }) => outcome === kind))]);
    return { time, rate, p50, p99, errors: Object.fromEntries(errors) as Sample['errors'] };
  }

  private bucketsOf(table: 'ofServices' | 'ofProviders', names: Iterable<string>): number[] {
    const sums = new Array<number>(DURATION_BOUNDS.length + 1).fill(0);
    for (const name of names) {
      const before = this.from[table].get(name);
      this.to[table]
        .get(name)
        ?.forEach((count, index) => ((sums[index] as number) += Math.max(0, count - (before?.[index] ?? 0))));
    }
    return sums;
  }
}

function rounded(value: number): number {
  return Number(value.toPrecision(4));
}

export function rateOf(calls: readonly Calls[]): number {
  return rounded(calls.reduce((sum, { count }) => sum + count, 0));
}

function trafficOf(calls: readonly Calls[], buckets: readonly number[]): Traffic {
  const errorRate = rateOf(calls.filter(({ outcome }) => outcome !== 'ok'));
  return { rate: rateOf(calls), errorRate, p50: quantileOf(buckets, 0.5), p99: quantileOf(buckets, 0.99) };
}

/** Milliseconds, by a straight line through the bucket in which it falls, as Prometheus does. */
export function quantileOf(buckets: readonly number[], quantile: number): number | null {
  let left = quantile * buckets.reduce((sum, count) => sum + count, 0);
  for (const [index, count] of buckets.entries()) {
    if (count > 0 && left <= count) {
      const low = DURATION_BOUNDS[index - 1] ?? 0;
      return rounded(1000 * (low + ((DURATION_BOUNDS[index] ?? low) - low) * (left / count)));
    }
    left -= count;
  }
  return null;
}
