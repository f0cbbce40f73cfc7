import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import type { resources } from '@opentelemetry/sdk-node';
import type { SpanProcessor } from '@opentelemetry/sdk-trace-base';
import type { LogLevel } from '../../config/observability-settings';
import { type LogRecord, RANKS } from '../logs/log-record';
import type { Outputs } from '../outputs';
import { otel } from '../sdk';
import type { SpanRecord } from '../traces/span-record';
import type { Otlp } from './otlp';

/** Prints and exports finished spans. A failed span has the level `error`, and any other `info`. */
export class SpanOutputs {
  private readonly batches: SpanProcessor | undefined;

  constructor(
    private readonly outputs: NonNullable<Outputs['traces']>,
    private readonly resource: resources.Resource,
    otlp: Otlp,
    private readonly print: (record: LogRecord) => void,
  ) {
    this.batches = outputs.otlp && new otel.tracing.BatchSpanProcessor(otlp.exporter('traces', outputs.otlp));
  }

  write(span: SpanRecord): void {
    const level = span.status.code === SpanStatusCode.ERROR ? 'error' : 'info';
    const takes = (threshold: LogLevel | undefined): boolean => RANKS[level] <= RANKS[threshold ?? 'off'];
    if (takes(this.outputs.otlp?.level)) {
      this.batches?.onEnd({ ...span, spanContext: () => span.context, resource: this.resource });
    }
    if (!takes(this.outputs.stdout)) return;
    const { hrTimeToMilliseconds } = otel.sdk.core;
    this.print({
      time: hrTimeToMilliseconds(span.endTime),
      level,
      message: `span ${span.name}`,
      traceId: span.context.traceId,
      spanId: span.context.spanId,
      fields: {
        kind: SpanKind[span.kind].toLowerCase(),
        duration_ms: hrTimeToMilliseconds(span.duration),
        ...(span.parentSpanContext && { parent_span_id: span.parentSpanContext.spanId }),
        ...(span.status.message !== undefined && { status: span.status.message }),
        attributes: span.attributes,
        ...(span.events.length > 0 && { events: span.events }),
      },
    });
  }

  async close(): Promise<void> {
    await this.batches?.shutdown();
  }
}
