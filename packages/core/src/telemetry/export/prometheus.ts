import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { resources } from '@opentelemetry/sdk-node';
import { ConfigError } from '../../config/config-error';
import { authorityOf } from '../../io/address';
import { messageOf } from '../../thrown';
import type { Logger } from '../logs/logger';
import { type Labels, mergeMetrics, type Metric } from '../metrics/metric';
import type { MetricSources } from '../metrics/metric-sources';
import { otel } from '../sdk';
import { toResourceMetrics } from './metric-data';

const MOST_CONNECTIONS = 64;

/** Prometheus refuses a whole scrape for one label name that starts with a digit, or for one repeated name. */
function respell(metrics: readonly Metric[]): Metric[] {
  return mergeMetrics(
    metrics.map((metric) => ({
      ...metric,
      name: spell(metric.type === 'counter' ? `${metric.name.replace(/[\W_]total$/, '')}_total` : metric.name),
      points: metric.points.map(({ labels, value }) => ({ labels: spellLabels(labels), value })),
    })),
  );
}

function spellLabels(labels: object): Labels {
  return Object.fromEntries(Object.entries(labels).map(([key, label]) => [spell(key), String(label)]));
}

function spell(name: string): string {
  return name.replace(/[\W_]+/g, '_').replace(/^(?=\d|$)/, '_');
}

/** Gives the function that writes metrics in Prometheus's text format. */
export function prometheusWriter(resource: resources.Resource): (metrics: readonly Metric[]) => string {
  const target = otel.sdk.resources.resourceFromAttributes(spellLabels(resource.attributes));
  const since = Date.now();
  const withoutScopeLabel = true;
  const serializer = new otel.prometheus.PrometheusSerializer('', false, undefined, false, withoutScopeLabel);
  return (metrics) => serializer.serialize(toResourceMetrics(respell(metrics), target, since));
}

/** Serves `/metrics` in Prometheus's text format. */
export async function servePrometheus(
  { host, port }: { host: string; port: number },
  sources: MetricSources,
  resource: resources.Resource,
  logger: Logger,
): Promise<Server> {
  const write = prometheusWriter(resource);
  const server = createServer({ requestTimeout: 10_000 }, (request, response) => {
    if (!/^\/(metrics)?(\?|$)/.test(request.url ?? '')) {
      response.writeHead(404).end('Metrics are at /metrics\n');
      return;
    }
    sources
      .collect()
      .then(write)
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
  logger.info(`Metrics are at http://${authorityOf(host, bound)}/metrics`);
  return server;
}
