import { type HrTime, ValueType } from '@opentelemetry/api';
import type { metrics as sdk, resources } from '@opentelemetry/sdk-node';
import { countOf, type Distribution, type Metric } from '../metrics/metric';
import { otel } from '../sdk';

/** Our metrics, as the SDK's exporters take them. */
export function toResourceMetrics(
  metrics: readonly Metric[],
  resource: resources.Resource,
  since: number,
): sdk.ResourceMetrics {
  const [startTime, endTime] = [since, Date.now()].map(otel.sdk.core.millisToHrTime) as [HrTime, HrTime];
  const { AggregationTemporality, DataPointType } = otel.sdk.metrics;
  const convert = ({ name, description, unit, type, points }: Metric): sdk.MetricData => {
    const head = {
      descriptor: { name, description, unit, valueType: ValueType.DOUBLE },
      aggregationTemporality: AggregationTemporality.CUMULATIVE,
    };
    const dataPoints = <T>(read: (value: never) => T): sdk.DataPoint<T>[] =>
      points.map(({ labels, value }) => ({ startTime, endTime, attributes: labels, value: read(value as never) }));
    if (type === 'histogram')
      return { ...head, dataPointType: DataPointType.HISTOGRAM, dataPoints: dataPoints(toHistogram) };
    if (type === 'gauge') return { ...head, dataPointType: DataPointType.GAUGE, dataPoints: dataPoints(Number) };
    return { ...head, dataPointType: DataPointType.SUM, isMonotonic: true, dataPoints: dataPoints(Number) };
  };
  return { resource, scopeMetrics: [{ scope: { name: 'prosa' }, metrics: metrics.map(convert) }] };
}

function toHistogram(value: Distribution): sdk.Histogram {
  return {
    buckets: { boundaries: [...value.bounds], counts: [...value.counts] },
    sum: value.sum,
    count: countOf(value),
  };
}
