import { readFileSync } from 'node:fs';
import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import type { core, logs, metrics } from '@opentelemetry/sdk-node';
import type { SpanExporter } from '@opentelemetry/sdk-trace-base';
import { messageOf } from '../../thrown';
import type { OtlpOutput, Signal } from '../outputs';
import { otel, otlpPackages } from '../sdk';
import type { ExportHealth } from './export-health';

interface Exporters {
  metrics: metrics.PushMetricExporter;
  traces: SpanExporter;
  logs: logs.LogRecordExporter;
}

interface AnyExporter {
  export(items: unknown, done: (result: core.ExportResult) => void): void;
}

const CLASS_NAMES = { metrics: 'OTLPMetricExporter', traces: 'OTLPTraceExporter', logs: 'OTLPLogExporter' };

/** Makes the OTLP exporters of an application, and keeps hold of their connections. */
export class Otlp {
  private readonly agents: HttpAgent[] = [];
  private abandoned = false;

  constructor(private readonly health: ExportHealth) {}

  exporter<S extends Signal>(signal: S, output: OtlpOutput): Exporters[S] {
    const classes = otlpPackages[signal][output.protocol]() as Record<string, new (options: object) => AnyExporter>;
    const Exporter = classes[CLASS_NAMES[signal]] as new (options: object) => AnyExporter;
    const exporter = new Exporter({
      url: output.url,
      timeoutMillis: output.timeout,
      ...this.transport(signal, output),
    });
    // The SDK reports a failure only to a handler that is global to the process.
    const send = exporter.export.bind(exporter);
    exporter.export = (items, done): void => {
      if (this.abandoned) {
        done({ code: otel.sdk.core.ExportResultCode.FAILED });
        return;
      }
      send(items, (result) => {
        if (result.code === otel.sdk.core.ExportResultCode.SUCCESS) this.health.succeeded(signal);
        else
          this.health.failed(
            signal,
            `Cannot export ${signal} to ${new URL(output.url).host}: ${reasonOf(result.error)}`,
          );
        done(result);
      });
    };
    return exporter as Exporters[S];
  }

  /** Starts no more exports, and lets the process end with some unanswered. Destroying them would start retries. */
  abandon(): void {
    this.abandoned = true;
    for (const agent of this.agents) {
      for (const socket of Object.values(agent.sockets).flat()) socket?.unref();
      for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
    }
  }

  private transport(signal: Signal, { protocol, url, authorization }: OtlpOutput): object {
    if (protocol === 'grpc') {
      const metadata = otel.grpc.createEmptyMetadata();
      if (authorization !== undefined) metadata.set('authorization', authorization);
      return { metadata };
    }
    const agent = url.startsWith('https:') ? secureAgent(signal) : new HttpAgent({ keepAlive: true });
    this.agents.push(agent);
    return { headers: authorization === undefined ? {} : { authorization }, httpAgentOptions: (): HttpAgent => agent };
  }
}

/** An agent of our own takes the place of the one that would have read these variables. */
function secureAgent(signal: Signal): HttpAgent {
  const [ca, cert, key] = ['CERTIFICATE', 'CLIENT_CERTIFICATE', 'CLIENT_KEY'].map((name) => {
    const path =
      process.env[`OTEL_EXPORTER_OTLP_${signal.toUpperCase()}_${name}`] ?? process.env[`OTEL_EXPORTER_OTLP_${name}`];
    return path ? readFileSync(path) : undefined;
  });
  return new HttpsAgent({ keepAlive: true, ca, cert, key });
}

function reasonOf(error: unknown): string {
  const { code } = Object(error) as { code?: unknown };
  return `${messageOf(error).replace(/\.$/, '')}${typeof code === 'number' && code >= 100 ? ` (HTTP ${code})` : ''}`;
}
