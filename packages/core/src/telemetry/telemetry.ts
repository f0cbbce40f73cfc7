import { createNoopMeter, type Meter, type SpanContext, trace, type Tracer } from '@opentelemetry/api';
import type { BusObserver } from '../bus/observer';
import type { ServiceDefinition } from '../bus/service';
import { TelemetryObserver } from './bus-observer';
import { type LogRecord, RANKS } from './logs/log-record';
import type { Logger } from './logs/logger';
import { type LogContext, ScopedLogger } from './logs/scoped-logger';
import { LoopDelay } from './metrics/loop-delay';
import { MetricSources } from './metrics/metric-sources';
import { RequestCounts } from './metrics/request-counts';
import { createRunMeter } from './metrics/run-meter';
import type { Outputs } from './outputs';
import type { Redactor } from './secrets/redactor';
import type { SpanRecord } from './traces/span-record';
import { Tracing } from './traces/tracing';

/** Where a thread's records go. Metrics are not pushed: whoever exports them collects them. */
export interface TelemetrySink {
  log(record: LogRecord): void;
  span(record: SpanRecord): void;
}

/** Makes the logs, spans and metrics of one thread of one application. */
export class Telemetry {
  /** Undefined while metrics are off. */
  readonly metrics: MetricSources | undefined;
  readonly counts: RequestCounts | undefined;
  private readonly logs: LogContext;
  private tracing: Tracing | undefined = undefined;
  private loopDelay: LoopDelay | undefined = undefined;

  /** It loads and starts nothing before `open`. */
  constructor(
    private readonly outputs: Outputs,
    readonly redactor: Redactor,
    private readonly sink: TelemetrySink,
  ) {
    this.metrics = (outputs.metrics ?? outputs.watched) && new MetricSources();
    this.counts = this.metrics && new RequestCounts();
    const { stdout, file, otlp } = outputs.logs;
    this.logs = {
      rank: Math.max(
        ...[stdout, file?.level, otlp?.level, outputs.watched && ('warn' as const)].map(
          (level) => RANKS[level ?? 'off'],
        ),
      ),
      redactor,
      activeSpan: (): SpanContext | undefined => this.tracing?.active(),
      write: (record): void => sink.log(record),
    };
  }

  /** Returns what the bus must report to, if anything. `payloads` is given when they are to be logged. */
  open(thread: string, payloads: ReadonlyMap<string, ServiceDefinition> | undefined): BusObserver | undefined {
    const { counts, outputs, redactor, sink } = this;
    this.tracing = outputs.traces && new Tracing(outputs.traces.sampleRatio, redactor, (span) => sink.span(span));
    if (counts !== undefined) {
      const loopDelay = (this.loopDelay = new LoopDelay(thread));
      this.metrics?.add(() => [...counts.metrics(), loopDelay.metric()]);
    }
    return (counts ?? this.tracing ?? payloads) && new TelemetryObserver(counts, this.tracing, payloads);
  }

  /** For a processor, or with no name for the application. */
  logger(proc?: string): Logger {
    return new ScopedLogger(this.logs, proc);
  }

  /** A meter for one run, and the function to call when that run ends. */
  meter(proc: string): { meter: Meter; retire?: () => Promise<void> } {
    if (this.metrics === undefined) return { meter: createNoopMeter() };
    const { meter, source } = createRunMeter(proc, this.redactor);
    return { meter, retire: this.metrics.add(source) };
  }

  /** While traces are off, it is the one of the program's own SDK, or else one that does nothing. */
  tracer(proc: string): Tracer {
    return this.tracing?.tracer(proc) ?? trace.getTracer(proc);
  }

  close(): void {
    this.tracing?.close();
    this.tracing = undefined;
    this.loopDelay?.close();
  }
}
