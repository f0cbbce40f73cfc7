import * as realTimers from 'node:timers';
import type { core } from '@opentelemetry/sdk-node';
import { Deferred } from '../../events/deferred';
import { within } from '../../events/within';
import { messageOf } from '../../thrown';
import type { OtlpOutput, Signal } from '../otlp-output';
import { otel } from '../sdk';
import type { ExportHealth } from './export-health';
import { grpcTransport } from './grpc-transport';
import { httpTransport } from './http-transport';
import { partialSuccessIn } from './partial-success';
import { throttled } from './throttle';
import type { Transport } from './transport';

/** Milliseconds before the first retry. It doubles each time, and is spread so that a fleet does not retry in step. */
const FIRST_PAUSE = 1000;

const SERIALIZERS = { metrics: 'Metrics', traces: 'Trace', logs: 'Logs' } as const;

/** What the SDK's batch processors need of an exporter. */
export interface OtlpExporter {
  export(items: unknown, done: (result: core.ExportResult) => void): void;
  forceFlush(): Promise<void>;
  shutdown(): Promise<void>;
}

/**
 * The OTLP exporters of an application. They encode with the SDK, but do not use its exporters, whose calls and retry
 * timers cannot be cancelled and keep a stopped program alive.
 */
export class Otlp {
  private readonly transports: Transport[] = [];
  private readonly underWay = new Set<AbortController>();
  private readonly pauses = new Set<Deferred>();
  private state: 'open' | 'closing' | 'closed' = 'open';

  constructor(private readonly health: ExportHealth) {}

  exporter(signal: Signal, output: OtlpOutput): OtlpExporter {
    const encoding = output.protocol === 'http/json' ? 'Json' : 'Protobuf';
    const serializer = otel.transformer[`${encoding}${SERIALIZERS[signal]}Serializer`];
    const transport = throttled(
      output.protocol === 'grpc' ? grpcTransport(signal, output) : httpTransport(output),
      () => this.state !== 'open',
    );
    this.transports.push(transport);
    const { SUCCESS, FAILED } = otel.sdk.core.ExportResultCode;
    const { host } = new URL(output.url);

    const send = async (items: unknown): Promise<core.ExportResult> => {
      try {
        const body = serializer.serializeRequest(items as never) ?? new Uint8Array();
        const { rejected, remark } = partialSuccessIn(await this.deliver(transport, body, output.timeout), serializer);
        if (rejected > 0) throw new Error(`it has rejected ${rejected} of a batch. ${remark}`);
        if (remark !== '') this.health.warned(signal, `The collector at ${host} warns of ${signal}: ${remark}`);
        // At the stop, batches end in any order, and one outage would be reported twice.
        if (this.state === 'open') this.health.succeeded(signal);
        return { code: SUCCESS };
      } catch (error) {
        const reason = messageOf(error).replace(/[.\s]+$/, '');
        this.health.failed(signal, `Cannot export ${signal} to ${host}: ${reason}`);
        return { code: FAILED };
      }
    };
    const pending = new Set<Promise<void>>();
    const flush = async (): Promise<void> => {
      await Promise.all(pending);
    };
    return {
      export: (items, done): void => {
        const sending = send(items).then((result) => {
          pending.delete(sending);
          done(result);
        });
        pending.add(sending);
      },
      forceFlush: flush,
      shutdown: flush,
    };
  }

  /** Gives each batch one more attempt, and no pause. */
  hurry(): void {
    this.state = 'closing';
    for (const pause of this.pauses) pause.resolve();
  }

  /** Drops what is under way, and leaves nothing that would keep the process alive. */
  close(): void {
    this.state = 'closed';
    for (const controller of this.underWay) controller.abort();
    for (const transport of this.transports) transport.close();
  }

  /** Gives the collector's reply. */
  private async deliver(transport: Transport, body: Uint8Array, timeout: number): Promise<Uint8Array> {
    const controller = new AbortController();
    const deadline = performance.now() + timeout;
    const timer = realTimers.setTimeout(() => controller.abort(), timeout).unref();
    this.underWay.add(controller);
    try {
      for (let pause = FIRST_PAUSE; this.state !== 'closed' && !controller.signal.aborted; pause *= 2) {
        const isLast = this.state !== 'open';
        const outcome = await transport.send(body, controller.signal);
        if ('reply' in outcome) return outcome.reply;
        const wait = Math.max(outcome.retryAfter ?? Infinity, pause * (0.8 + 0.4 * Math.random()));
        if (controller.signal.aborted as boolean) break;
        if (isLast || performance.now() + wait >= deadline) throw new Error(outcome.reason);
        await this.pause(wait);
      }
      throw new Error(this.state === 'closed' ? 'the application has stopped' : `no answer within ${timeout} ms`);
    } finally {
      realTimers.clearTimeout(timer);
      this.underWay.delete(controller);
    }
  }

  private async pause(ms: number): Promise<void> {
    if (this.state !== 'open') return;
    const cutShort = new Deferred();
    this.pauses.add(cutShort);
    await within(ms, cutShort.promise, realTimers);
    this.pauses.delete(cutShort);
  }
}
