import {
  context,
  type ContextManager,
  propagation,
  ROOT_CONTEXT,
  type Span,
  type SpanContext,
  SpanKind,
  SpanStatusCode,
  trace,
  type Tracer,
} from '@opentelemetry/api';
import type { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { otel } from '../sdk';
import type { Redactor } from '../secrets/redactor';
import { type SpanRecord, toSpanRecord } from './span-record';

let users = 0;
let installed: { manager: ContextManager | undefined; propagator: boolean } | undefined;

/** The spans of one thread. It exists only while traces are on: merely tracking async context slows every promise. */
export class Tracing {
  private readonly provider: BasicTracerProvider;
  private readonly bus: Tracer;

  constructor(sampleRatio: number | undefined, redactor: Redactor, emit: (span: SpanRecord) => void) {
    const { BasicTracerProvider, ParentBasedSampler, TraceIdRatioBasedSampler } = otel.tracing;
    const done = (): Promise<void> => Promise.resolve();
    this.provider = new BasicTracerProvider({
      ...(sampleRatio === undefined
        ? {}
        : { sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(sampleRatio) }) }),
      spanProcessors: [
        {
          onStart: (): void => undefined,
          onEnd: (span): void => emit(toSpanRecord(span, redactor)),
          forceFlush: done,
          shutdown: done,
        },
      ],
    });
    this.bus = this.provider.getTracer('prosa');
    if (users++ === 0) installGlobals();
  }

  tracer(proc: string): Tracer {
    return this.provider.getTracer(proc);
  }

  active(): SpanContext | undefined {
    return trace.getActiveSpan()?.spanContext();
  }

  /** The span of a call. An onward call stays in its request's trace, whatever async context it is made in. */
  startCall(service: string, caller: string | undefined, handling: Span | undefined): Span {
    const active = trace.getActiveSpan();
    const sameTrace = handling === undefined || active?.spanContext().traceId === handling.spanContext().traceId;
    return this.start(service, SpanKind.CLIENT, caller, sameTrace ? active : handling);
  }

  /** The span of one attempt, at its provider. */
  startHandling(service: string, provider: string, call: Span | undefined): Span {
    return this.start(service, SpanKind.SERVER, provider, call);
  }

  end(span: Span, error?: { kind: string; message: string; delivered: boolean }): void {
    if (!span.isRecording()) return;
    if (error !== undefined) {
      span.setAttributes({ 'error.type': error.kind, 'prosa.delivered': error.delivered });
      span.setStatus({ code: SpanStatusCode.ERROR, message: error.message });
    }
    span.end();
  }

  within<T>(span: Span, work: () => T): T {
    return context.with(trace.setSpan(ROOT_CONTEXT, span), work);
  }

  close(): void {
    if (--users > 0) return;
    if (installed?.manager !== undefined) context.disable();
    if (installed?.propagator) propagation.disable();
  }

  private start(service: string, kind: SpanKind, proc: string | undefined, parent: Span | undefined): Span {
    const attributes = { 'rpc.system': 'prosa', 'rpc.service': service, 'prosa.proc': proc };
    return this.bus.startSpan(
      service,
      { kind, attributes },
      parent ? trace.setSpan(ROOT_CONTEXT, parent) : ROOT_CONTEXT,
    );
  }
}

/** The API finds these two through globals. They hold no application's state, and a program's own are left in place. */
function installGlobals(): void {
  const manager = new otel.contextManager.AsyncLocalStorageContextManager();
  installed = {
    manager: context.setGlobalContextManager(manager) ? manager.enable() : undefined,
    propagator: propagation.setGlobalPropagator(new otel.sdk.core.W3CTraceContextPropagator()),
  };
}
