import { createHistogram } from 'node:perf_hooks';
import { DURATION_BOUNDS, type ServiceError } from '@prosa/core';

const BOUNDS = [...DURATION_BOUNDS.map((seconds) => Number((seconds * 1000).toPrecision(3))), Infinity];

export interface Latency {
  readonly min: number;
  readonly mean: number;
  readonly p50: number;
  readonly p90: number;
  readonly p99: number;
  readonly p99_9: number;
  readonly max: number;
}

/** The outcomes and latencies of a load. Times are in milliseconds. */
export class Tally {
  ok = 0;
  failed = 0;
  readonly errors = new Map<string, { count: number; delivered: number; example: string }>();
  private readonly nanoseconds = createHistogram();
  private readonly buckets = BOUNDS.map((upTo) => ({ upTo, count: 0 }));

  succeeded(latency: number): void {
    this.ok++;
    this.time(latency);
  }

  failedWith(error: ServiceError, latency: number): void {
    const entry = this.errors.get(error.kind) ?? { count: 0, delivered: 0, example: error.message };
    entry.count++;
    if (error.delivered) entry.delivered++;
    this.errors.set(error.kind, entry);
    this.failed++;
    this.time(latency);
  }

  time(latency: number): void {
    this.nanoseconds.record(Math.max(1, Math.round(latency * 1e6)));
    for (const bucket of this.buckets) {
      if (latency > bucket.upTo) continue;
      bucket.count++;
      return;
    }
  }

  latency(): Latency {
    const { nanoseconds: all } = this;
    const ms = (value: number): number => (all.count === 0 ? 0 : Number((value / 1e6).toPrecision(4)));
    const at = (percentile: number): number => ms(all.percentile(percentile));
    return {
      min: ms(all.min),
      mean: ms(all.mean),
      p50: at(50),
      p90: at(90),
      p99: at(99),
      p99_9: at(99.9),
      max: ms(all.max),
    };
  }

  /** From the first bucket that holds a request to the last. The one above every bound has no `up_to_ms`. */
  histogram(): { up_to_ms: number | null; count: number }[] {
    const used = this.buckets.map(({ count }) => count > 0);
    return this.buckets
      .slice(used.indexOf(true), used.lastIndexOf(true) + 1)
      .map(({ upTo, count }) => ({ up_to_ms: upTo === Infinity ? null : upTo, count }));
  }
}
