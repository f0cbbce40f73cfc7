import * as realTimers from 'node:timers';
import type { LogLevel } from '../../config/observability-settings';
import { detached } from '../../events/detached';
import { within } from '../../events/within';
import { onDemand } from '../../on-demand';
import { messageOf } from '../../thrown';
import { type LogRecord, type LogSink, RANKS } from '../logs/log-record';
import type { Logger } from '../logs/logger';
import { fileSink, stdoutSink } from '../logs/winston-sink';
import type { MetricSources } from '../metrics/metric-sources';
import type { Outputs } from '../outputs';
import type { TelemetrySink } from '../telemetry';
import type { SpanRecord } from '../traces/span-record';
import { ExportHealth } from './export-health';
import type { MetricOutputs } from './metric-outputs';
import type { Otlp } from './otlp';
import { type Identity, resourceOf } from './resource';
import type { SpanOutputs } from './span-outputs';

/** Milliseconds to wait for a collector at the end. With the rest of the exit, it stays under 2 s. */
const FLUSH_LIMIT = 1700;

interface LogOutput {
  readonly level: LogLevel | undefined;
  readonly sink: LogSink;
}

/** Every output of an application's telemetry. They are on the main thread, whichever thread a record comes from. */
export class Exporters implements TelemetrySink {
  private readonly local: LogOutput[];
  private remote: LogOutput | undefined = undefined;
  private spans: SpanOutputs | undefined = undefined;
  private metrics: MetricOutputs | undefined = undefined;
  private otlp: Otlp | undefined = undefined;
  private opened: { health: ExportHealth; logger: Logger } | undefined = undefined;

  /** It loads and opens nothing before `open`. */
  constructor(
    private readonly outputs: Outputs,
    private readonly stdout: LogSink = stdoutSink(),
  ) {
    this.local = [{ level: outputs.logs.stdout, sink: stdout }];
  }

  open(identify: () => Identity, sources: MetricSources | undefined, logger: Logger): void {
    const { logs, traces, metrics } = this.outputs;
    const health = new ExportHealth(logger);
    const otlp = (): Otlp => (this.otlp ??= new onDemand.outputs.Otlp(health));
    const print = (record: LogRecord): void => this.stdout.write(record);
    this.opened = { health, logger };
    if (logs.file !== undefined) {
      const { path, level } = logs.file;
      const onFailure = (error: unknown): void =>
        print({
          time: Date.now(),
          level: 'error',
          message: `Cannot write to ${path}: ${messageOf(error)}. Lines are being dropped.`,
        });
      this.local.push({ level, sink: fileSink(path, onFailure) });
    }
    if (logs.otlp !== undefined) {
      const sink = onDemand.outputs.otlpLogSink(otlp().exporter('logs', logs.otlp), resourceOf('logs', identify()));
      this.remote = { level: logs.otlp.level, sink };
    }
    this.spans = traces && new onDemand.outputs.SpanOutputs(traces, resourceOf('traces', identify()), otlp(), print);
    this.metrics =
      metrics &&
      sources &&
      new onDemand.outputs.MetricOutputs(metrics, sources, resourceOf('metrics', identify()), otlp(), print);
  }

  /** Starts to listen and to push. */
  async start(): Promise<void> {
    if (this.opened !== undefined) await this.metrics?.start(this.opened.logger);
  }

  log(record: LogRecord): void {
    for (const output of this.local) write(output, record);
    const { remote } = this;
    // Outside the request's context, which the batch's timer would inherit.
    if (remote !== undefined) detached(() => write(remote, record));
  }

  span(record: SpanRecord): void {
    detached(() => this.spans?.write(record));
  }

  /** Sends what is left, and gives up on a collector that does not answer. */
  async close(): Promise<void> {
    this.otlp?.hurry();
    const closing = Promise.allSettled([this.metrics?.close(), this.spans?.close(), this.remote?.sink.close()]);
    this.remote = undefined;
    if (!(await within(FLUSH_LIMIT, closing, realTimers))) {
      this.opened?.health.failed('shutdown', `The OTLP collector did not answer within ${FLUSH_LIMIT} ms of the stop`);
    }
    this.otlp?.close();
    await within(FLUSH_LIMIT, Promise.allSettled(this.local.splice(0).map(({ sink }) => sink.close())), realTimers);
  }
}

function write({ level, sink }: LogOutput, record: LogRecord): void {
  if (RANKS[record.level] <= RANKS[level ?? 'off']) sink.write(record);
}
