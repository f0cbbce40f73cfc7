import type { ServiceError } from '@grpc/grpc-js';
import type { OtlpOutput, Signal } from '../otlp-output';
import { otel } from '../sdk';
import { retryDelayIn } from './retry-info';
import { readTls, type Refusal, type Transport } from './transport';

const METHODS = {
  metrics: '/opentelemetry.proto.collector.metrics.v1.MetricsService/Export',
  traces: '/opentelemetry.proto.collector.trace.v1.TraceService/Export',
  logs: '/opentelemetry.proto.collector.logs.v1.LogsService/Export',
};

/** The statuses that OTLP says to try again. */
const PASSING = new Set(['CANCELLED', 'DEADLINE_EXCEEDED', 'ABORTED', 'OUT_OF_RANGE', 'UNAVAILABLE', 'DATA_LOSS']);

/** OTLP over gRPC. */
export function grpcTransport(kind: Signal, output: OtlpOutput): Transport {
  const { Client, compressionAlgorithms, credentials, Metadata } = otel.grpc;
  const { protocol, hostname, port } = new URL(output.url);
  const secure = protocol === 'https:';
  const { ca, key, cert } = secure ? readTls(output) : {};
  const client = new Client(
    `${hostname}:${port || (secure ? 443 : 80)}`,
    secure ? credentials.createSsl(ca, key, cert) : credentials.createInsecure(),
    {
      'grpc.default_compression_algorithm': compressionAlgorithms[output.gzip ? 'gzip' : 'identity'],
      // By default a collector that has come back may go unused for two minutes.
      'grpc.max_reconnect_backoff_ms': 5000,
      // The default pool is shared by the whole process, and its connections outlive this client.
      'grpc.use_local_subchannel_pool': 1,
    },
  );
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(output.headers)) metadata.set(name, value);
  const asIs = (bytes: Buffer): Buffer => bytes;
  return {
    send: (body, signal) =>
      new Promise((resolve) => {
        const call = client.makeUnaryRequest(METHODS[kind], asIs, asIs, Buffer.from(body), metadata, (error, reply) => {
          resolve(error ? refusalOf(error) : { reply: reply ?? Buffer.alloc(0) });
        });
        signal.addEventListener('abort', () => call.cancel());
      }),
    close: () => client.close(),
  };
}

function refusalOf({ code, message, metadata }: ServiceError): Refusal {
  const reason = message.replace(/ Resolution note:\s*$/, '');
  const name = otel.grpc.status[code];
  const [details] = metadata.get('grpc-status-details-bin');
  const asked = Buffer.isBuffer(details) ? retryDelayIn(details) : undefined;
  if (PASSING.has(name)) return { reason, retryAfter: asked ?? 0 };
  // With no delay, it is a limit that the batch would meet again, such as that on its size.
  return { reason, retryAfter: name === 'RESOURCE_EXHAUSTED' ? asked : undefined };
}
