import * as realTimers from 'node:timers';
import { type Meter, metrics, trace, type Tracer } from '@opentelemetry/api';
import type { ObservabilitySettings } from '../config/observability-settings';
import { within } from '../events/within';
import type { LogSink } from './log-record';
import type { Logger } from './logger';
import { ScopedLogger } from './scoped-logger';

/** Milliseconds that flushing may delay the exit. */
const FLUSH_LIMIT = 2000;

/** The logs, metrics and traces of one application. */
export class Telemetry {
  constructor(
    private readonly settings: ObservabilitySettings,
    private readonly sink: LogSink,
  ) {}

  /** For a processor, or with no name for the application. */
  logger(proc?: string): Logger {
    return new ScopedLogger(this.sink, this.settings.level, proc);
  }

  meter(proc: string): Meter {
    return metrics.getMeter(proc);
  }

  tracer(proc: string): Tracer {
    return trace.getTracer(proc);
  }

  async close(): Promise<void> {
    await within(FLUSH_LIMIT, this.sink.close(), realTimers);
  }
}
