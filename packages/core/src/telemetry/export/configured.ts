// The outputs that only some configurations have, which are loaded through `onDemand`.
export { MetricOutputs } from './metric-outputs';
export { Otlp } from './otlp';
export { otlpLogSink } from './otlp-logs';
export { prometheusWriter } from './prometheus';
export { SpanOutputs } from './span-outputs';
