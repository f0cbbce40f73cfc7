import type { OtlpOutput, Signal } from '../otlp-output';
import { otel } from '../sdk';
import { readTls, type Transport } from './transport';

const METHODS = {
  metrics: '/opentelemetry.proto.collector.metrics.v1.MetricsService/Export',
  traces: '/opentelemetry.proto.collector.trace.v1.TraceService/Export',
  logs: '/opentelemetry.proto.collector.logs.v1.LogsService/Export',
};

/** The statuses that OTLP says to try again. */
const PASSING = new Set(['CANCELLED', 'DEADLINE_EXCEEDED', 'ABORTED', 'OUT_OF_RANGE', 'UNAVAILABLE', 'DATA_LOSS']);

/** OTLP over gRPC. */
export function grpcTransport(kind: Signal, output: OtlpOutput): Transport {
  const { Client, compressionAlgorithms, credentials, Metadata, status } = otel.grpc;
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
          const retryAfter = error && PASSING.has(status[error.code]) ? 0 : undefined;
          resolve(
            error
              ? { reason: error.message.replace(/ Resolution note:\s*$/, ''), retryAfter }
              : { reply: reply ?? Buffer.alloc(0) },
          );
        });
        signal.addEventListener('abort', () => call.cancel());
      }),
    close: () => client.close(),
  };
}
