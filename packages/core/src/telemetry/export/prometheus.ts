import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { metrics } from '@opentelemetry/sdk-node';
import { ConfigError } from '../../config/config-error';
import { messageOf } from '../../thrown';
import type { Logger } from '../logs/logger';
import { otel } from '../sdk';

const MOST_CONNECTIONS = 64;

/** Serves `/metrics` in Prometheus's text format. */
export async function servePrometheus(
  { host, port }: { host: string; port: number },
  collect: () => Promise<metrics.ResourceMetrics>,
  logger: Logger,
): Promise<Server> {
  const withoutScopeLabel = true;
  const serializer = new otel.prometheus.PrometheusSerializer('', false, undefined, false, withoutScopeLabel);
  const server = createServer({ requestTimeout: 10_000 }, (request, response) => {
    if (!/^\/(metrics)?(\?|$)/.test(request.url ?? '')) {
      response.writeHead(404).end('Metrics are at /metrics\n');
      return;
    }
    collect()
      .then((collected) => serializer.serialize(collected))
      .then(
        (text) => response.writeHead(200, { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' }).end(text),
        (error: unknown) => {
          logger.error('Collecting metrics failed', { error });
          response.writeHead(500).end();
        },
      );
  });
  server.maxConnections = MOST_CONNECTIONS;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const key = 'observability.metrics.prometheus.endpoint';
    throw new ConfigError([{ key, message: `cannot be listened on: ${messageOf(error)}. Choose another.` }]);
  }
  server.on('error', (error) => logger.warn('The metrics server failed to accept a connection', { error }));
  const bound = (server.address() as AddressInfo).port;
  logger.info(`Metrics are at http://${host.includes(':') ? `[${host}]` : host}:${bound}/metrics`);
  return server;
}
