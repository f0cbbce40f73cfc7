import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '@nats-io/transport-node';
import { BuiltinsModule } from '@prosa/builtins';
import { ProsaFactory, ServiceError } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { NEVER } from 'rxjs';
import { spawnNode } from '../support/child';
import { echo, held, instance } from '../support/cluster';
import { Collector } from '../support/collector';
import { NatsServer } from '../support/nats';
import { errorOf } from '../support/outcome';
import { fixture, folderWith } from '../support/programs';
import { scrape, served } from '../support/scrape';
import { logged, offered, startHost, until } from '../support/sockets';
import { procThat, start, stateOf } from '../support/testing-app';

const named = (name) => (request) => request.putString(9, name);
const tableOf = (app) => Object.fromEntries(app.status().services.map(({ name, providers }) => [name, providers]));

const bare = [];
afterEach(() => Promise.all(bare.splice(0).map((connection) => connection.close())));

/** A client that is no instance. */
async function stranger(server) {
  bare.push(await connect({ servers: server.url, reconnect: false }));
  return bare.at(-1);
}

/** An instance that only calls, with its processor's late responses. */
async function watcher(server, cluster = {}) {
  const late = [];
  const watch = procThat('watch', (ctx) => (ctx.lateResponses$.subscribe((each) => late.push(each)), NEVER));
  const config = { cluster: { proc: 'nats', servers: [server.url], ...cluster } };
  const app = await start({ imports: [BuiltinsModule], procs: [watch] }, config);
  await offered(app, 'S');
  return { app, late, ctx: app.get(watch).ctx };
}

describe('the table', () => {
  it('holds only what others of the namespace export, from the start, and follows their leaving', async () => {
    const server = await NatsServer.start();
    const listed = await instance(server, { A: echo, HIDDEN: echo }, { export: ['A', 'NOT_HERE'] });
    await instance(server, { SILENT: echo }, { export: [] });
    await instance(server, { ELSEWHERE: echo }, { namespace: 'default.x' });
    const caller = await instance(server);
    await offered(caller, 'A');
    expect(tableOf(caller)).toEqual({ A: ['cluster'] });
    expect(await errorOf(caller.request('HIDDEN', tvf({})))).toMatchObject({ kind: 'unreachable', delivered: false });
    await listed.stop();
    await offered(caller, 'A', false);
  });

  it('makes an injector wait for a remote service', async () => {
    const server = await NatsServer.start();
    await instance(server, {}, {}, { inj: { proc: 'inj', service_name: 'S', max_speed: 100 } });
    const { requests, handler } = held();
    await instance(server, { S: (request, msg) => (void handler(request, msg), request) });
    await until(() => requests.length > 3);
  });

  it('forgets an instance that falls silent, and keeps one that does not', async () => {
    const server = await NatsServer.start();
    const cwd = folderWith({
      'c.json': { cluster: { proc: 'nats', servers: server.url, export: '*', heartbeat: 300 } },
    });
    const child = spawnNode([fixture('cluster-node.js'), '-c', 'c.json'], { cwd });
    await instance(server, { S: echo }, { heartbeat: 300 });
    const caller = await instance(server, {}, { heartbeat: 300 });
    await offered(caller, 'DEBIT');
    await child.freeze();
    await offered(caller, 'DEBIT', false);
    expect(tableOf(caller)).toEqual({ S: ['cluster'] });
    child.signal('SIGCONT');
    await offered(caller, 'DEBIT');
  });

  it('takes no responders as undelivered, and drops the service', async () => {
    const server = await NatsServer.start('debug: true');
    const cwd = folderWith({ 'c.json': { cluster: { proc: 'nats', servers: server.url, export: '*' } } });
    const child = spawnNode([fixture('cluster-node.js'), '-c', 'c.json'], { cwd });
    const caller = await instance(server);
    await offered(caller, 'DEBIT');
    child.signal('SIGKILL');
    await server.child.waitFor(/Client connection closed/);
    await sleep(50);
    const errors = await Promise.all([1, 2].map(() => errorOf(caller.request('DEBIT', tvf({ 1: 1 })))));
    for (const error of errors) expect(error).toMatchObject({ kind: 'unreachable', delivered: false });
    expect(errors[0].message).toBe('No instance offers DEBIT. The request did not run.');
    expect(tableOf(caller)).toEqual({});
  });

  it('keeps services apart whatever their names', async () => {
    const names = [
      'a.b',
      'a',
      'a b',
      '*',
      '>',
      'a.*',
      'a%002eb',
      'é😀',
      'a\r\nPUB x 0',
      'x'.repeat(5000),
      'x'.repeat(5001),
    ];
    const server = await NatsServer.start();
    await instance(server, Object.fromEntries(names.map((name) => [name, named(name)])), { namespace: 'my space.>' });
    const caller = await instance(server, {}, { namespace: 'my space.>' });
    await offered(caller, 'a');
    for (const name of names) expect((await caller.request(name, tvf({}))).getString(9)).toBe(name);
  });
});

describe('routing', () => {
  it('prefers a local provider, and spills over while that is full', async () => {
    const server = await NatsServer.start();
    const { requests, handler } = held();
    await instance(server, { S: named('remote') });
    const app = await instance(server, { S: handler }, {}, { local: { max_pending: 2 } });
    await until(() => tableOf(app).S.length === 2);
    const local = [app.request('S', tvf({})), app.request('S', tvf({}))];
    expect(requests).toHaveLength(2);
    for (let i = 0; i < 10; i++) expect((await app.request('S', tvf({}))).getString(9)).toBe('remote');
    for (const { release } of requests) release();
    await Promise.all(local);
  });

  it('refuses as overloaded, and never loops, when every instance is full', async () => {
    const server = await NatsServer.start();
    const { requests, handler } = held();
    const apps = [];
    for (let i = 0; i < 3; i++) apps.push(await instance(server, { S: handler }, {}, { local: { max_pending: 1 } }));
    await until(() => apps.every((app) => tableOf(app).S.length === 2));
    const filling = apps.map((app) => app.request('S', tvf({})));
    const spy = await stranger(server);
    const calls = spy.subscribe('prosa.default.call.S');
    await spy.flush();
    expect(await errorOf(apps[0].request('S', tvf({})))).toMatchObject({ kind: 'overloaded', delivered: false });
    await spy.flush();
    expect(calls.getReceived()).toBeLessThanOrEqual(5);
    expect(requests).toHaveLength(3);
    for (const { release } of requests) release();
    await Promise.all(filling);
  });

  it('spreads the requests of one tick over the instances, in few messages', async () => {
    const server = await NatsServer.start();
    for (const name of 'ab') await instance(server, { S: named(name) });
    const { app } = await watcher(server);
    const spy = await stranger(server);
    const calls = spy.subscribe('prosa.default.call.S');
    await spy.flush();
    const responses = await Promise.all(Array.from({ length: 960 }, () => app.request('S', tvf({}))));
    expect(new Set(responses.map((response) => response.getString(9)))).toEqual(new Set('ab'));
    await spy.flush();
    expect(calls.getReceived()).toBe(30);
  });

  it('gives a response that comes after the deadline to the processor that called', async () => {
    const server = await NatsServer.start();
    const { requests, handler } = held();
    await instance(server, { S: handler });
    const { ctx, late } = await watcher(server);
    expect(await errorOf(ctx.request('S', tvf({ 1: 'x' }), { timeout: 200 }))).toMatchObject({ delivered: true });
    await until(() => requests[0]?.msg.aborted);
    requests[0].release();
    expect((await until(() => late[0])).data.getString(1)).toBe('x');
  });

  it('never sends a request that was cancelled in the tick that made it', async () => {
    const server = await NatsServer.start();
    const seen = [];
    await instance(server, { S: (request) => (seen.push(request.getInteger(1)), request) });
    const { app } = await watcher(server);
    const controller = new AbortController();
    const cancelled = errorOf(app.request('S', tvf({ 1: 1 }), { signal: controller.signal }));
    controller.abort();
    await Promise.all([cancelled, app.request('S', tvf({ 1: 2 }))]);
    expect(seen).toEqual([2]);
  });
});

describe('limits and bad messages', () => {
  const big = (size) => tvf({ 1: 'x'.repeat(size) });

  it("keeps batches within the server's max_payload, and refuses what cannot fit", async () => {
    const server = await NatsServer.start('max_payload: 2048');
    const refuse = () => Promise.reject(new ServiceError('overloaded', 'declined', { data: big(3000) }));
    await instance(server, { S: echo, GROWS: () => big(3000), REFUSES: refuse });
    const { app } = await watcher(server);
    const sizes = Array.from({ length: 200 }, (_, index) => index * 10);
    const responses = await Promise.all(sizes.map((size) => app.request('S', big(size))));
    expect(responses.map((response) => response.getString(1).length)).toEqual(sizes);
    for (const [service, size, kind, delivered] of [
      ['S', 3000, 'protocol', false],
      ['GROWS', 1, 'internal', true],
      ['REFUSES', 1, 'overloaded', true],
    ]) {
      const error = await errorOf(app.request(service, big(size)));
      expect(error).toMatchObject({ kind, delivered, message: expect.stringContaining('max_payload is 2048') });
    }
  });

  it('counts and drops what it cannot read, tells a newer caller why, and goes on', async () => {
    const server = await NatsServer.start();
    const provider = await instance(server, { S: echo }, {}, { observability: served });
    const { app } = await watcher(server);
    const client = await stranger(server);
    const refusals = [];
    client.subscribe('prosa.default.to.new.*', { callback: (_, message) => refusals.push(message.string()) });
    const elsewhere = client.subscribe('elsewhere');
    for (const subject of ['call.S', 'group.S', 'all', 'who']) {
      client.publish(`prosa.default.${subject}`, 'hi', { reply: 'elsewhere' });
      client.publish(`prosa.default.${subject}`, Buffer.from([1, 1, 0, 0, 0, 0, 0, 0, 9]));
      client.publish(`prosa.default.${subject}`, Buffer.from([2, 1, 0, 0, 0, 0, 0, 0]), {
        reply: 'prosa.default.to.new.1-1',
      });
    }
    await client.flush();
    await app.request('S', tvf({}));
    expect(await until(() => refusals[0])).toContain(
      'it has version 2 of the wire form, and this release reads version 1',
    );
    expect(elsewhere.getReceived()).toBe(0);
    const { text } = await scrape(provider);
    expect(text).toMatch(/^prosa_cluster_dropped_total\{.*reason="malformed".*\} 8$/m);
    expect(text).toMatch(/^prosa_cluster_dropped_total\{.*reason="version".*\} 4$/m);
    expect(provider.logs.filter(({ message }) => message.startsWith('Dropped'))).toHaveLength(2);
  });

  it('fails a request as undelivered when another release refuses it', async () => {
    const server = await NatsServer.start();
    const client = await stranger(server);
    const app = await instance(server);
    const header = (version, type) => [version, type, 0, 0, 0, 0, 0, 0];
    const refusal = Buffer.from([...header(7, 0), 0, 0, 0, 7, ...Buffer.from('too old')]);
    client.subscribe('prosa.default.call.S', { callback: (_, message) => message.respond(refusal) });
    const announcement = Buffer.from([...header(1, 4), 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 83]);
    client.publish('prosa.default.all', announcement, { reply: 'prosa.default.to.new.-' });
    await offered(app, 'S');
    const message = 'Another instance refused a request for S: too old. The request did not run.';
    expect(await errorOf(app.request('S', tvf({})))).toMatchObject({ kind: 'protocol', delivered: false, message });
  });
});

describe('outages', () => {
  it('starts while the server is down, serves locally, and joins when it is back', async () => {
    const server = await NatsServer.start();
    await server.kill();
    const [provider, caller] = [await instance(server, { S: echo }), await instance(server)];
    await provider.request('S', tvf({}));
    await logged(provider, /Cannot connect to the NATS server 127.0.0.1:\d+: connection refused. Serving locally/);
    expect(await errorOf(caller.request('S', tvf({})))).toMatchObject({ kind: 'unreachable', delivered: false });
    await server.start();
    await offered(caller, 'S');
    await caller.request('S', tvf({}));
    expect(stateOf(caller, 'cluster')).toMatchObject({ state: 'running', restarts: 0 });
  });

  it('keeps no pile of sockets to a server that takes them and says nothing', async () => {
    const host = await startHost();
    await instance({ url: `nats://127.0.0.1:${host.port}` }, {}, { connect_timeout: 50 });
    await host.accept();
    for (let i = 0; i < 3; i++) await (await host.accept()).closed;
    expect(host.server.listening).toBe(true);
  });

  it('calls a request delivered when the link is lost, and passes its answer on as a late one', async () => {
    const server = await NatsServer.start();
    const { requests, handler } = held();
    await instance(server, { S: handler });
    const { app, ctx, late } = await watcher(server);
    const outcome = errorOf(ctx.request('S', tvf({ 1: 'x' }), { timeout: 25_000 }));
    await until(() => requests[0]);
    await server.kill();
    expect(await outcome).toMatchObject({ kind: 'internal', delivered: true });
    expect(await errorOf(app.request('S', tvf({})))).toMatchObject({ kind: 'unreachable', delivered: false });
    await server.start();
    await offered(app, 'S');
    requests[0].release();
    expect((await until(() => late[0])).data.getString(1)).toBe('x');
    expect(requests).toHaveLength(1);
  });

  it("keeps an answer while only the provider's server is away, until its deadline", async () => {
    const [callers, providers] = await NatsServer.cluster(2);
    const { requests, handler } = held();
    const provider = await instance(providers, { S: handler });
    const { ctx, late } = await watcher(callers);
    const [patient, hasty] = [25_000, 500].map((timeout) => ctx.request('S', tvf({}), { timeout }));
    const timedOut = errorOf(hasty);
    await until(() => requests[1]);
    await providers.kill();
    await logged(provider, /Lost the NATS server/);
    for (const { release } of requests) release();
    await timedOut;
    await providers.start();
    await patient;
    await logged(provider, /Dropped an outcome of S/);
    expect(late).toEqual([]);
  });

  it('does not run a request that sat in a stalled server past its deadline', async () => {
    const server = await NatsServer.start();
    const seen = [];
    await instance(server, { S: (request) => (seen.push(request.getInteger(1)), request) });
    const { app } = await watcher(server);
    // A delay is measured against the quickest message so far, and the first may have been slow.
    for (let count = 0; count < 5; count++) await app.request('S', tvf({ 1: 0 }));
    seen.length = 0;
    await server.child.freeze();
    const patient = app.request('S', tvf({ 1: 1 }));
    expect(await errorOf(app.request('S', tvf({ 1: 2 }), { timeout: 200 }))).toMatchObject({ kind: 'timeout' });
    await sleep(600);
    server.child.signal('SIGCONT');
    await Promise.all([patient, app.request('S', tvf({ 1: 3 }))]);
    expect(seen).toEqual([1, 3]);
  });

  it('gives up on a server that has stopped reading, and stops without it', async () => {
    const server = await NatsServer.start();
    await instance(server, { S: echo });
    const { app } = await watcher(server, { heartbeat: 300 });
    await server.child.freeze();
    const filler = tvf({ 1: 'x'.repeat(900_000) });
    const errors = await Promise.all(Array.from({ length: 30 }, () => errorOf(app.request('S', filler))));
    for (const error of errors) expect(error).toMatchObject({ kind: 'internal', delivered: true });
    await app.stop();
    expect(await app.stopped).toEqual({ blockedBy: [] });
  });
});

it('keeps one trace from the main loop through a worker to a second process', async () => {
  const [server, collector] = await Promise.all([NatsServer.start(), Collector.start('http')]);
  const observability = { level: 'off', traces: { otlp: { endpoint: `http://127.0.0.1:${collector.port}` } } };
  const cluster = { proc: 'nats', servers: [server.url] };
  const cwd = folderWith({ 'c.json': { name: 'second', observability, cluster: { ...cluster, export: ['DEBIT'] } } });
  const second = spawnNode([fixture('cluster-node.js'), '-c', 'c.json'], { cwd });
  const { RelayModule } = require(fixture('relay.js'));
  const app = await ProsaFactory.create(RelayModule, {
    config: { name: 'first', observability, cluster, relay: { threads: 1 } },
  });
  try {
    await app.start();
    await offered(app, 'DEBIT');
    await app.request('RELAY', tvf({ 1: 1 }));
  } finally {
    await app.stop();
  }
  second.signal('SIGTERM');
  await second.succeeded();

  const { spans } = collector;
  const chain = [];
  for (
    let span = spans.find((each) => !each.parentSpanId);
    span;
    span = spans.find((each) => each.parentSpanId === span.spanId)
  )
    chain.push(`${span.resource['service.name']} ${span.name} ${span.attributes['prosa.proc'] ?? 'main'}`);
  expect(chain).toEqual([
    'first RELAY main',
    'first RELAY relay',
    'first DEBIT relay',
    'first DEBIT cluster',
    'second DEBIT cluster',
    'second DEBIT debit',
  ]);
  expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(1);
});
