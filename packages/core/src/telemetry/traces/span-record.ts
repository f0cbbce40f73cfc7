import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import type { Redactor } from '../secrets/redactor';

/** A finished span as plain data, with no secret in it. */
export type SpanRecord = Omit<ReadableSpan, 'spanContext' | 'resource'> & {
  readonly context: ReturnType<ReadableSpan['spanContext']>;
};

/** Users' spans pass through here too, so whatever they record is cleaned as a log line is. */
export function toSpanRecord(span: ReadableSpan, redactor: Redactor): SpanRecord {
  const { code, message } = span.status;
  return {
    name: redactor.text(span.name),
    kind: span.kind,
    context: plainContext(span.spanContext()),
    parentSpanContext: span.parentSpanContext && plainContext(span.parentSpanContext),
    startTime: span.startTime,
    endTime: span.endTime,
    duration: span.duration,
    ended: true,
    status: message === undefined ? { code } : { code, message: redactor.text(message) },
    attributes: redactor.attributes(span.attributes),
    links: span.links.map((link) => ({
      context: plainContext(link.context),
      attributes: redactor.attributes(link.attributes),
    })),
    events: span.events.map((event) => ({
      time: event.time,
      name: redactor.text(event.name),
      attributes: redactor.attributes(event.attributes),
    })),
    instrumentationScope: span.instrumentationScope,
    droppedAttributesCount: span.droppedAttributesCount,
    droppedEventsCount: span.droppedEventsCount,
    droppedLinksCount: span.droppedLinksCount,
  };
}

function plainContext({ traceId, spanId, traceFlags, isRemote }: SpanRecord['context']): SpanRecord['context'] {
  return { traceId, spanId, traceFlags, isRemote };
}
