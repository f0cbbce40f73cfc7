import type { Meter } from '@opentelemetry/api';
import type { metrics as sdk } from '@opentelemetry/sdk-node';
import { otel } from '../sdk';
import type { Redactor } from '../secrets/redactor';
import type { Labels, Metric, Point } from './metric';
import type { MetricSource } from './metric-sources';

/** Milliseconds that a user's observable callback may take. */
const CALLBACK_LIMIT = 500;

/** A meter with a provider of its own, so that the callbacks of a run end with the run. */
export function createRunMeter(proc: string, redactor: Redactor): { meter: Meter; source: MetricSource } {
  const { MeterProvider, MetricReader, DataPointType } = otel.sdk.metrics;
  const reader = new (class extends MetricReader {
    protected onForceFlush = (): Promise<void> => Promise.resolve();
    protected onShutdown = (): Promise<void> => Promise.resolve();
  })();

  const toPoint = ({ attributes, value }: sdk.DataPoint<number | sdk.Histogram>): Point => {
    const labels = Object.entries(redactor.attributes(attributes)).flatMap(([key, label]) => {
      // The SDK takes any value. One with no text would fail every collection from then on.
      if (Array.isArray(label)) return [[key, (label as unknown[]).filter(isLabel).join()]];
      return isLabel(label) ? [[key, label]] : [];
    });
    return {
      labels: { proc, ...(Object.fromEntries(labels) as Labels) },
      value:
        typeof value === 'number'
          ? value
          : { bounds: value.buckets.boundaries, counts: [...value.buckets.counts], sum: value.sum ?? 0 },
    };
  };
  const toMetric = (data: sdk.MetricData): Metric[] => {
    if (data.dataPointType === DataPointType.EXPONENTIAL_HISTOGRAM) return [];
    const { name, description, unit } = data.descriptor;
    const isCounter = data.dataPointType === DataPointType.SUM && data.isMonotonic;
    const type = data.dataPointType === DataPointType.HISTOGRAM ? 'histogram' : isCounter ? 'counter' : 'gauge';
    return [{ name, description, unit, type, points: data.dataPoints.map(toPoint) }];
  };

  return {
    meter: new MeterProvider({ readers: [reader] }).getMeter(proc),
    source: async (): Promise<Metric[]> => {
      const { resourceMetrics } = await reader.collect({ timeoutMillis: CALLBACK_LIMIT });
      return resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics.flatMap(toMetric));
    },
  };
}

function isLabel(value: unknown): value is Labels[string] {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
}
