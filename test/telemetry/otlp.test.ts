import { setTimeout as sleep } from 'node:timers/promises';
import { Logger, ServiceError } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { tvf } from '@prosa/tvf';
import { Writer } from 'protobufjs';
import { spawnNode } from '../support/child';
import { allTo, Collector } from '../support/collector';
import { errorOf } from '../support/outcome';
import { fixture } from '../support/programs';
import { until } from '../support/sockets';
import { start } from '../support/testing-app';

function startWith(observability: object) {
  const module = TestingModule.create({}).mockService('PAY', (request) => {
    app.get(Logger).info('Paying', { order: { lines: [1, 'two'] } });
    if (request.contains(1)) throw new ServiceError('protocol', 'no such card');
    return request;
  });
  let app;
  return start(module, { name: 'switch', observability }).then((started) => (app = started));
}

const basic = (credentials: string) => `Basic ${btoa(credentials)}`;
const warnings = (app) => app.logs.filter(({ level }) => level === 'warn').map(({ message }) => message);

describe.each([
  ['http/protobuf', 'http://id:token%3D@', {}, 'application/x-protobuf'],
  ['http/json', 'http://id:token=@', { protocol: 'http/json' }, 'application/json'],
  ['grpc', 'grpc://id:token=@', {}, undefined],
  ['grpc', 'http://id:token%3D@', { protocol: 'Grpc' }, undefined],
])('over %s at %s', (protocol, prefix, keys, contentType) => {
  it('delivers metrics, traces and logs, with their resource and authorization', async () => {
    const collector = await Collector.start(protocol);
    const otlp = { endpoint: `${prefix}127.0.0.1:${collector.port}`, ...keys };
    const app = await startWith({ attributes: [{ site: 'lille' }], ...allTo(otlp) });
    await app.request('PAY', tvf({}));
    await errorOf(app.request('PAY', tvf({ 1: 1 })));
    await app.stop();

    expect(warnings(app)).toEqual([]);
    for (const { headers } of collector.requests) {
      expect([headers.authorization, headers['content-type']]).toEqual([basic('id:token='), contentType]);
    }
    const metric = (name) => collector.metrics.find((each) => each.name === name);
    expect(metric('prosa_requests_total').sum).toMatchObject({ isMonotonic: true, aggregationTemporality: 2 });
    expect(metric('prosa_requests_total').sum.dataPoints).toContainEqual(
      expect.objectContaining({ attributes: { service: 'PAY', outcome: 'protocol' }, asDouble: 1 }),
    );
    const [durations] = metric('prosa_request_duration_seconds').histogram.dataPoints;
    expect(durations.count).toBe(2);
    expect(durations.bucketCounts).toHaveLength(durations.explicitBounds.length + 1);
    expect(metric('prosa_main_ram').gauge.dataPoints[0].asDouble).toBeGreaterThan(1e6);

    const [server, client, failed] = collector.spans;
    expect(client).toMatchObject({ name: 'PAY', kind: 3 });
    expect(server).toMatchObject({ name: 'PAY', kind: 2, traceId: client.traceId, parentSpanId: client.spanId });
    expect(failed).toMatchObject({
      status: { code: 2, message: 'no such card' },
      attributes: { 'error.type': 'protocol' },
    });
    const line = collector.logs.find(({ body }) => body === 'Paying');
    expect(line).toMatchObject({
      severityNumber: 9,
      severityText: 'INFO',
      traceId: server.traceId,
      spanId: server.spanId,
    });
    expect(line.attributes).toEqual({ order: { lines: [1, 'two'] } });
    expect(collector.logs.at(-1).body).toBe('Stopped switch');

    const text = expect.stringMatching(/^\S+$/);
    const resource = {
      'service.name': 'switch',
      'service.version': text,
      'host.arch': text,
      'os.type': text,
      site: 'lille',
    };
    expect(metric('prosa_main_ram').resource).toEqual(resource);
    for (const item of [server, line]) {
      expect(item.resource).toEqual({ ...resource, 'process.pid': process.pid, 'process.creation.time': text });
    }
  });
});

describe.each(['http', 'grpc'])('a collector over %s', (scheme) => {
  async function exportingTo(mood, keys = {}, pause?: number) {
    const collector = Object.assign(await Collector.start(scheme), { mood, pause });
    const otlp = { endpoint: `${scheme}://id:token@127.0.0.1:${collector.port}`, ...keys };
    const app = await startWith({ metrics: { otlp, interval: '20ms' } });
    return { collector, app };
  }

  it('gets a batch again after it was busy', async () => {
    const { collector, app } = await exportingTo('busy');
    await collector.until(() => collector.requests.length > 0);
    collector.mood = 'accept';
    await collector.until(() => collector.metrics.length > 0);
    expect(collector.requests[1].raw).toEqual(collector.requests[0].raw);
    expect(warnings(app)).toEqual([]);
  });

  it.each(['busy', 'full'])(
    'that is %s and asks for a long pause gets no other batch before the stop',
    async (mood) => {
      const { collector, app } = await exportingTo(mood, {}, 200);
      await until(() => warnings(app).length > 0);
      await sleep(100);
      expect(collector.requests).toHaveLength(1);
      await app.stop();
      expect(collector.requests).toHaveLength(2);
    },
  );

  it.each([
    ['deny', {}, /401|UNAUTHENTICATED/],
    ['hang', { timeout_sec: 0.5 }, /no answer within 500 ms/],
  ])('that does %s is reported once, and so is its return', async (mood, keys, reason) => {
    const { collector, app } = await exportingTo(mood, keys);
    await collector.until(() => collector.requests.length >= 3);
    collector.mood = 'accept';
    await collector.until(() => collector.requests.filter(({ accepted }) => accepted).length >= 2);
    await app.stop();
    expect(warnings(app)).toEqual([expect.stringMatching(reason)]);
    expect(JSON.stringify(app.logs)).not.toContain('token');
    expect(app.logs.filter(({ message }) => message === 'Telemetry is being exported again')).toHaveLength(1);
  });
});

it('sends a batch again after RESOURCE_EXHAUSTED only if the collector names a delay', async () => {
  const collector = Object.assign(await Collector.start('grpc'), { mood: 'full' });
  await startWith({ metrics: { otlp: { endpoint: `grpc://127.0.0.1:${collector.port}` }, interval: '10ms' } });
  await collector.until(() => collector.requests.length === 1);
  collector.pause = 0.25;
  await collector.until(() => collector.requests.length === 3);
  const [first, second, third] = collector.requests.map(({ raw }) => raw);
  expect([first.equals(second), second.equals(third)]).toEqual([false, true]);
});

const partly = (rejected: number) =>
  Writer.create().uint32(10).fork().uint32(8).int64(rejected).uint32(18).string('too old').ldelim().finish();
const REJECTED = /rejected 2 of a batch. too old. Telemetry is being dropped/;

it.each([
  ['a partial success', 'grpc', partly(2), [REJECTED]],
  ['a partial success', 'http/protobuf', partly(2), [REJECTED]],
  [
    'a partial success',
    'http/json',
    '{"partialSuccess":{"rejectedDataPoints":"2","errorMessage":"too old"}}',
    [REJECTED],
  ],
  ['a warning', 'http/protobuf', partly(0), [/warns of metrics: too old$/]],
  ['nothing for an empty partial success', 'http/json', '{"partialSuccess":{}}', []],
  ['nothing for a reply that is not OTLP', 'http/protobuf', 'OK', []],
])('reports %s over %s, and repeats no batch', async (_, protocol, reply, expected) => {
  const collector = Object.assign(await Collector.start(protocol), { reply: Buffer.from(reply) });
  const otlp = { endpoint: `http://127.0.0.1:${collector.port}`, protocol };
  const app = await startWith({ metrics: { otlp, interval: '10ms' } });
  await collector.until(() => collector.requests.length >= 3);
  await app.stop();
  expect(warnings(app)).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  expect(collector.requests[1].raw).not.toEqual(collector.requests[0].raw);
});

it('gives each output its own level', async () => {
  const collector = await Collector.start('http');
  const endpoint = `http://127.0.0.1:${collector.port}`;
  const app = await startWith({
    level: 'WARN',
    logs: { otlp: { endpoint, level: 'Debug' } },
    traces: { otlp: { endpoint, level: 'error' } },
    metrics: { otlp: { endpoint, level: 'off' } },
  });
  app.get(Logger).trace('too fine');
  await app.request('PAY', tvf({}));
  await errorOf(app.request('PAY', tvf({ 1: 1 })));
  await app.stop();
  expect(app.logs).toEqual([]);
  expect(new Set(collector.logs.map(({ severityText }) => severityText))).toEqual(new Set(['DEBUG', 'INFO']));
  expect(collector.spans.map(({ status }) => status.code)).toEqual([2, 2]);
  expect(collector.metrics).toEqual([]);
});

it('keeps whole traces, in the share that sample_ratio says', async () => {
  const collector = await Collector.start('http');
  const app = await startWith({
    traces: { sample_ratio: 0.25, otlp: { endpoint: `http://127.0.0.1:${collector.port}` } },
  });
  for (let sent = 0; sent < 1000; sent++) await app.request('PAY', tvf({}));
  await app.stop();
  const traces = new Set(collector.spans.map(({ traceId }) => traceId));
  expect(collector.spans).toHaveLength(2 * traces.size);
  // Seven standard deviations each way.
  expect(Math.abs(traces.size - 250)).toBeLessThan(100);
});

it('is configured by the standard variables alone', async () => {
  const [http, grpc] = [await Collector.start('http'), await Collector.start('grpc')];
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${http.port}/base`,
    OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `http://127.0.0.1:${grpc.port}`,
    OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: 'grpc',
    OTEL_EXPORTER_OTLP_HEADERS: 'X-Key=a%20b=',
    OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
    OTEL_SERVICE_NAME: 'renamed',
    OTEL_RESOURCE_ATTRIBUTES: 'site=lyon',
  };
  await spawnNode([fixture('last-words.js'), 'stop', '{}'], { env }).succeeded();
  expect(new Set(http.requests.map(({ path }) => path))).toEqual(new Set(['/base/v1/logs', '/base/v1/metrics']));
  expect(http.requests[0].headers).toMatchObject({ 'x-key': 'a b=', 'content-encoding': 'gzip' });
  expect(grpc.requests[0].headers).toMatchObject({ 'x-key': 'a b=' });
  for (const [item] of [http.logs, http.metrics, grpc.spans]) {
    expect(item.resource).toMatchObject({ 'service.name': 'renamed', site: 'lyon' });
  }

  grpc.requests.length = 0;
  await spawnNode([fixture('last-words.js'), 'stop', '{}'], {
    env: { ...env, OTEL_TRACES_SAMPLER: 'always_off' },
  }).succeeded();
  expect(grpc.requests).toEqual([]);
});
