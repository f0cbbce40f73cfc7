import { ROOT_CONTEXT, trace, TraceFlags } from '@opentelemetry/api';
import type { logs, resources } from '@opentelemetry/sdk-node';
import type { LogRecord, LogSink } from '../logs/log-record';
import type { Severity } from '../logs/logger';
import { otel } from '../sdk';

const SEVERITY_NUMBERS: Record<Severity, number> = { trace: 1, debug: 5, info: 9, warn: 13, error: 17 };

/** Sends log records in batches. */
export function otlpLogSink(exporter: logs.LogRecordExporter, resource: resources.Resource): LogSink {
  const { BatchLogRecordProcessor, LoggerProvider } = otel.sdk.logs;
  const { getNumberFromEnv } = otel.sdk.core;
  const processor = new BatchLogRecordProcessor({
    exporter,
    maxQueueSize: getNumberFromEnv('OTEL_BLRP_MAX_QUEUE_SIZE'),
    maxExportBatchSize: getNumberFromEnv('OTEL_BLRP_MAX_EXPORT_BATCH_SIZE'),
    scheduledDelayMillis: getNumberFromEnv('OTEL_BLRP_SCHEDULE_DELAY'),
    exportTimeoutMillis: getNumberFromEnv('OTEL_BLRP_EXPORT_TIMEOUT'),
  });
  const provider = new LoggerProvider({ resource, processors: [processor] });
  const logger = provider.getLogger('prosa');
  return {
    write: ({ time, level, proc, message, traceId, spanId, fields }: LogRecord): void => {
      logger.emit({
        timestamp: new Date(time),
        // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- the SDK does not export the enum
        severityNumber: SEVERITY_NUMBERS[level],
        severityText: level.toUpperCase(),
        body: message,
        attributes: { ...fields, ...(proc === undefined ? {} : { 'prosa.proc': proc }) },
        context:
          traceId === undefined || spanId === undefined
            ? ROOT_CONTEXT
            : trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: TraceFlags.NONE }),
      });
    },
    close: () => provider.shutdown(),
  };
}
