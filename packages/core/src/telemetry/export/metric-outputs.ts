import type { Server } from 'node:http';
import type { resources } from '@opentelemetry/sdk-node';
import type { LogRecord } from '../logs/log-record';
import type { Logger } from '../logs/logger';
import { countOf, type Metric } from '../metrics/metric';
import type { MetricSources } from '../metrics/metric-sources';
import type { Outputs } from '../outputs';
import { toResourceMetrics } from './metric-data';
import type { Otlp, OtlpExporter } from './otlp';
import { servePrometheus } from './prometheus';

/** Serves metrics to Prometheus, and pushes them at an interval and once more at the end. */
export class MetricOutputs {
  private readonly exporter: OtlpExporter | undefined;
  private readonly since = Date.now();
  private server: Promise<Server> | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private exporting = false;

  constructor(
    private readonly outputs: NonNullable<Outputs['metrics']>,
    private readonly sources: MetricSources,
    private readonly resource: resources.Resource,
    otlp: Otlp,
    private readonly print: (record: LogRecord) => void,
  ) {
    this.exporter = outputs.otlp && otlp.exporter('metrics', outputs.otlp);
  }

  async start(logger: Logger): Promise<void> {
    const { prometheus, stdout, interval } = this.outputs;
    if (stdout !== undefined || this.exporter !== undefined) {
      const failed = (error: unknown): void => logger.error('Collecting metrics failed', { error });
      // Totals are cumulative, so a push that is skipped for a slow collector loses nothing.
      this.timer = setInterval(() => void this.push(!this.exporting).catch(failed), interval).unref();
    }
    await (this.server = prometheus && servePrometheus(prometheus, this.sources, this.resource, logger));
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    const server = await this.server?.catch(() => undefined);
    server?.close().closeAllConnections();
    if (this.timer !== undefined) await this.push(true);
    await this.exporter?.shutdown();
  }

  private async push(alsoExport: boolean): Promise<void> {
    const metrics = await this.sources.collect();
    if (this.outputs.stdout !== undefined) for (const metric of metrics) this.print(toRecord(metric));
    if (!alsoExport || this.exporter === undefined) return;
    this.exporting = true;
    this.exporter.export(toResourceMetrics(metrics, this.resource, this.since), () => {
      this.exporting = false;
    });
  }
}

function toRecord({ name, points }: Metric): LogRecord {
  const shown = points.map(({ labels, value }) =>
    typeof value === 'number' ? { labels, value } : { labels, count: countOf(value), sum: value.sum },
  );
  return { time: Date.now(), level: 'info', message: `metric ${name}`, fields: { points: shown } };
}
