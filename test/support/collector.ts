import { EventEmitter, once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { type AddressInfo, createServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { Metadata, Server, ServerCredentials, status } from '@grpc/grpc-js';
import { decodeOtlp, retryStatus } from './otlp-messages';

const SERVICES = { metrics: 'metrics.v1.Metrics', traces: 'trace.v1.Trace', logs: 'logs.v1.Logs' };
const STATUSES = {
  busy: [503, status.UNAVAILABLE],
  deny: [401, status.UNAUTHENTICATED],
  full: [429, status.RESOURCE_EXHAUSTED],
};

const closers: (() => void)[] = [];
afterAll(() => closers.splice(0).forEach((close) => close()));

/** An OTLP receiver on a loopback port. */
export class Collector {
  /** What it does with the next requests. */
  mood: 'accept' | 'hang' | 'busy' | 'deny' | 'full' = 'accept';
  /** Seconds for which its refusals ask for a pause. */
  pause: number | undefined;
  /** The body of its answer to a request that it accepts. */
  reply: Uint8Array = Buffer.alloc(0);
  port = 0;
  readonly requests: { signal; path; headers; raw: Buffer; accepted: boolean; data }[] = [];
  private readonly changes = new EventEmitter();

  static async start(protocol: string, tls?: { key: Buffer; cert: Buffer }): Promise<Collector> {
    const collector = new Collector();
    collector.port = await (protocol === 'grpc' ? collector.serveGrpc(tls) : collector.serveHttp(tls));
    return collector;
  }

  get spans() {
    return this.items('traces', 'resourceSpans', 'scopeSpans', 'spans');
  }

  get logs() {
    return this.items('logs', 'resourceLogs', 'scopeLogs', 'logRecords');
  }

  get metrics() {
    return this.items('metrics', 'resourceMetrics', 'scopeMetrics', 'metrics');
  }

  async until(condition: () => unknown): Promise<void> {
    while (!condition()) await once(this.changes, 'request');
  }

  private items(signal, resources, scopes, items) {
    return this.requests
      .filter((request) => request.signal === signal && request.accepted)
      .flatMap(({ data }) => data[resources])
      .flatMap((group) =>
        group[scopes]
          .flatMap((scope) => scope[items])
          .map((item) => ({ ...item, resource: group.resource.attributes })),
      );
  }

  private record(signal, path, headers, raw: Buffer) {
    const data = decodeOtlp(signal, raw, headers['content-type'] === 'application/json');
    this.requests.push({ signal, path, headers, raw, accepted: this.mood === 'accept', data });
    this.changes.emit('request');
  }

  private async serveHttp(tls): Promise<number> {
    const server = tls ? https.createServer(tls) : http.createServer();
    server.on('request', (request, response) => {
      const receive = (body: Buffer) => {
        const raw = request.headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body;
        this.record(/metrics|traces|logs/.exec(request.url)?.[0], request.url, request.headers, raw);
        if (this.pause !== undefined) response.setHeader('retry-after', this.pause);
        if (this.mood !== 'hang') response.writeHead(STATUSES[this.mood]?.[0] ?? 200).end(this.reply);
      };
      buffer(request).then(receive, () => undefined);
    });
    closers.push(() => server.close().closeAllConnections());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return (server.address() as AddressInfo).port;
  }

  private serveGrpc(tls): Promise<number> {
    const server = new Server();
    const asIs = (bytes) => bytes;
    for (const [signal, service] of Object.entries(SERVICES)) {
      const path = `/opentelemetry.proto.collector.${service}Service/Export`;
      const receive = (call, reply) => {
        this.record(signal, path, call.metadata.getMap(), call.request);
        const metadata = new Metadata();
        if (this.pause !== undefined) metadata.set('grpc-status-details-bin', retryStatus(this.pause));
        if (this.mood === 'accept') reply(null, this.reply);
        else if (this.mood !== 'hang') reply({ code: STATUSES[this.mood][1], details: this.mood, metadata });
      };
      server.register(path, receive, asIs, asIs, 'unary');
    }
    closers.push(() => server.forceShutdown());
    const credentials = tls
      ? ServerCredentials.createSsl(null, [{ private_key: tls.key, cert_chain: tls.cert }])
      : ServerCredentials.createInsecure();
    return new Promise((resolve, reject) =>
      server.bindAsync('127.0.0.1:0', credentials, (error, port) => (error ? reject(error) : resolve(port))),
    );
  }
}

/** A loopback port that nothing listens on. */
export async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** The `observability` keys that send all three signals to one place. */
export const allTo = (otlp: object) => ({ metrics: { otlp }, traces: { otlp }, logs: { otlp } });
