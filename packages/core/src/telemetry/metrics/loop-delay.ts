import { monitorEventLoopDelay } from 'node:perf_hooks';
import { gauge, type Metric } from './metric';

/** Milliseconds between two samples. The histogram counts it as delay, so it is taken off. */
const RESOLUTION = 10;
/** A reading starts a new window only after this many milliseconds, so that two readers see the same stall. */
const SHORTEST_WINDOW = 10_000;

/** How late the event loop of this thread runs. */
export class LoopDelay {
  private readonly histogram = monitorEventLoopDelay({ resolution: RESOLUTION });
  private windowStart = performance.now();

  constructor(private readonly thread: string) {
    this.histogram.enable();
  }

  metric(): Metric {
    const { histogram, thread } = this;
    const stats = { p50: histogram.percentile(50), p99: histogram.percentile(99), max: histogram.max };
    if (performance.now() - this.windowStart >= SHORTEST_WINDOW) {
      this.windowStart = performance.now();
      histogram.reset();
    }
    const points = Object.entries(stats).map(([stat, nanoseconds]) => ({
      labels: { thread, stat },
      value: Math.max(0, nanoseconds / 1e6 - RESOLUTION) / 1000,
    }));
    return gauge('prosa_event_loop_delay_seconds', 'How late the event loop has run', points, 's');
  }

  close(): void {
    this.histogram.disable();
  }
}
