import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { BuiltinsModule, HttpClientProc, JsonClientAdaptor } from '@prosa/builtins';
import { Adaptor, defineService, ServiceError } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { Tag, tvf } from '@prosa/tvf';
import { allTo, Collector, freePort } from '../support/collector';
import { errorOf } from '../support/outcome';
import { folderWith } from '../support/programs';
import { start } from '../support/testing-app';

class Payment {
  @Tag(1, { type: 'unsigned', bigint: true }) id?: bigint;
  @Tag(2) note?: string;
}
const Pay = defineService('PAY', Payment, Payment);

@Adaptor({ for: HttpClientProc })
class PathAdaptor extends JsonClientAdaptor {
  override encode(request) {
    return { method: 'GET', path: `/${request.getString(1)}` };
  }
  decodeError({ status }) {
    if (status === 402) throw new ServiceError('protocol', 'Declined');
    return status === 404 ? tvf({ 1: 'none' }) : undefined;
  }
}

const servers: Server[] = [];
afterEach(() => servers.splice(0).forEach((server) => server.close().closeAllConnections()));

const testing = () => TestingModule.create({ imports: [BuiltinsModule], providers: [PathAdaptor], contracts: [Pay] });
const client = (url: string, settings = {}) => ({
  out: { proc: 'http-client', stream: { url }, service_names: ['PAY', 'RAW'], ...settings },
});

async function remote(listener: RequestListener, settings = {}, credentials = '') {
  const seen: { method; url; headers; body: string }[] = [];
  const server = createServer(async (request, response) => {
    seen.push({ method: request.method, url: request.url, headers: request.headers, body: await text(request) });
    listener(request, response);
    server.emit('read', response);
  });
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const app = await start(testing(), client(`http://${credentials}${host}/v1/pay?k=1`, settings));
  return { app, server, seen, host };
}

describe('http-client', () => {
  it('sends JSON by the contract, with its headers and credentials, on one connection', async () => {
    const ports = new Set();
    const answer: RequestListener = (request, response) => {
      ports.add(request.socket.remotePort);
      response.end('{"id":18446744073709551615}');
    };
    const { app, seen, host } = await remote(answer, { headers: { 'X-Key': 'hunter2' } }, 'me:p%40ss@');
    for (const id of [1n, 2n ** 63n]) expect(await app.request(Pay, { id })).toEqual({ id: 2n ** 64n - 1n });
    expect(seen[1]).toMatchObject({
      method: 'POST',
      url: '/v1/pay?k=1',
      body: '{"id":9223372036854775808}',
      headers: {
        host,
        'x-key': 'hunter2',
        authorization: `Basic ${btoa('me:p@ss')}`,
        'content-type': 'application/json',
      },
    });
    expect(ports.size).toBe(1);
  });

  it('sends a GET as a query, and reads no body as an empty message', async () => {
    const { app, seen } = await remote((_, response) => response.writeHead(204).end(), { method: 'GET' });
    expect(await app.request(Pay, { id: 7n, note: 'a&é' })).toEqual({});
    expect(seen).toMatchObject([{ method: 'GET', url: '/v1/pay?k=1&id=7&note=a%26%C3%A9', body: '' }]);
  });

  it("takes another server's errors as delivered, and neither repeats nor follows", async () => {
    const kinds = {
      307: 'internal',
      400: 'protocol',
      429: 'overloaded',
      500: 'internal',
      503: 'unreachable',
      504: 'timeout',
    };
    const statuses = Object.keys(kinds).map(Number);
    const { app, seen } = await remote((_, response) => {
      const status = statuses.shift();
      response.writeHead(status, { location: '/again', 'content-type': 'application/problem+json' });
      response.end(JSON.stringify({ status, kind: 'overloaded', delivered: false, detail: 'its own text' }));
    });
    for (const [status, kind] of Object.entries(kinds)) {
      const error = await errorOf(app.request(Pay, {}, { retries: 2 }));
      expect(error).toMatchObject({ kind, delivered: true, message: `The server of PAY answered ${status}` });
    }
    expect(seen).toHaveLength(6);
  });

  it.each<[string, RequestListener]>([
    ['a lost connection', (request) => request.socket.destroy()],
    ['a cut body', (request) => request.socket.end('HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\n{}')],
    ['a body over the limit', (_, response) => response.write(' '.repeat(101))],
    ['a body that does not fit', (_, response) => response.end('{"other":1}')],
  ])('ends %s in a delivered internal error, and goes on', async (_, fault) => {
    const listeners = [fault, (_request, response) => response.end('{"id":1}')];
    const { app, seen } = await remote((...args) => listeners.shift()(...args), { max_body: 100, max_connections: 1 });
    const [first, second] = [errorOf(app.request(Pay, {}, { retries: 2 })), app.request(Pay, {})];
    expect(await first).toMatchObject({ kind: 'internal', delivered: true });
    expect(await second).toEqual({ id: 1n });
    expect(seen).toHaveLength(2);
  });

  it('fails requests as undelivered when the connection or its TLS fails', async () => {
    const { host, seen } = await remote(() => undefined);
    for (const url of [`http://127.0.0.1:${await freePort()}`, `https://${host}`]) {
      const app = await start(testing(), client(url, { max_connections: 1 }));
      const errors = await Promise.all([1, 2, 3].map(() => errorOf(app.request(Pay, {}))));
      for (const error of errors) expect(error).toMatchObject({ kind: 'unreachable', delivered: false });
    }
    expect(seen).toEqual([]);
  });

  it('never sends a request that ended while it waited for a connection', async () => {
    const { app, server, seen } = await remote(() => undefined, { max_connections: 1 });
    const [connecting, queued] = [new AbortController(), new AbortController()];
    const cancelled = [errorOf(app.request(Pay, { id: 0n }, { signal: connecting.signal }))];
    connecting.abort();
    const first = app.request(Pay, { id: 1n });
    const [response] = await once(server, 'read');
    cancelled.push(errorOf(app.request(Pay, { id: 2n }, { signal: queued.signal })));
    queued.abort();
    await Promise.all(cancelled);

    jest.useFakeTimers({ doNotFake: ['nextTick', 'queueMicrotask', 'setImmediate', 'performance'] });
    const expired = errorOf(app.request(Pay, { id: 3n }, { timeout: 5000 }));
    jest.advanceTimersByTime(4999);
    jest.useRealTimers();
    expect(await expired).toMatchObject({ kind: 'unreachable', delivered: false });

    server.on('read', (next) => next.end());
    response.end();
    await Promise.all([first, app.request(Pay, { id: 4n })]);
    expect(seen.map(({ body }) => body)).toEqual(['{"id":1}', '{"id":4}']);
  });

  it('closes the connection of a request that its caller cancels', async () => {
    const { app, server } = await remote(() => undefined);
    const controller = new AbortController();
    const outcome = errorOf(app.request(Pay, {}, { signal: controller.signal }));
    const [response] = await once(server, 'read');
    controller.abort();
    await once(response, 'close');
    expect(await outcome).toMatchObject({ kind: 'timeout', delivered: true });
  });

  it('lets an adaptor take over the mapping', async () => {
    const answer: RequestListener = ({ url }, response) => response.writeHead(Number(url.slice(1))).end();
    const { app } = await remote(answer, { adaptor: 'PathAdaptor' });
    const failure = (fields) => errorOf(app.request('RAW', tvf(fields)));
    expect((await app.request('RAW', tvf({ 1: 404 }))).getString(1)).toBe('none');
    expect(await failure({ 1: 402 })).toMatchObject({ kind: 'protocol', message: 'Declined', delivered: true });
    expect(await failure({ 1: 429 })).toMatchObject({ kind: 'overloaded', delivered: true });
    expect(await failure({})).toMatchObject({ kind: 'protocol', delivered: false });
    expect(await failure({ 1: 'a\r\nb' })).toMatchObject({ kind: 'internal', delivered: false });
  });

  it('refuses a header that HTTP cannot carry, without showing it', async () => {
    const starting = start(testing(), client('http://127.0.0.1:1', { headers: { key: 'hunter2\n' } }));
    await expect(starting).rejects.toThrow(/^(?!.*hunter2).*out.headers: has a line break/s);
  });
});

describe('an application that calls itself through HTTP', () => {
  const loop = (service: string, config = {}) => {
    const url = `unix://${join(folderWith(), 'http.sock')}`;
    const web = { proc: 'http-server', listener: { url }, routes: [{ path: '/', service }] };
    const inner = testing().mockService('INNER', (request) => {
      if (request.contains(1)) throw new ServiceError(request.getString(1) as never, 'the reason');
      return request;
    });
    return start(inner, { web, ...client(url), ...config });
  };

  it('keeps the kind of each error, and whether it was delivered', async () => {
    const app = await loop('INNER');
    for (const kind of ['protocol', 'unreachable', 'overloaded', 'timeout', 'internal']) {
      expect(await errorOf(app.request('RAW', tvf({ 1: kind })))).toMatchObject({ kind, delivered: true });
    }
    const refused = await errorOf(app.request(Pay, { note: 'a' }));
    expect(refused).toMatchObject({ kind: 'protocol', delivered: false, message: expect.stringMatching(/not a tag/) });
    const absent = await loop('ABSENT');
    expect(await errorOf(absent.request('RAW', tvf()))).toMatchObject({ kind: 'unreachable', delivered: false });
  });

  it('keeps each request in its own trace', async () => {
    const collector = await Collector.start('http');
    const { traces } = allTo({ endpoint: `http://127.0.0.1:${collector.port}` });
    const app = await loop('INNER', { observability: { traces } });
    for (const id of [1, 2]) expect((await app.request('RAW', tvf({ 2: id }))).getInteger(2)).toBe(id);
    await app.stop();
    const { spans } = collector;
    const ancestry = (span) =>
      span ? [span.name, ...ancestry(spans.find(({ spanId }) => spanId === span.parentSpanId))] : [];
    const handled = spans.filter(({ name, kind }) => name === 'INNER' && kind === 2);
    expect(handled.map(ancestry)).toEqual(Array(2).fill(['INNER', 'INNER', 'RAW', 'RAW']));
    expect(handled[0].traceId).not.toBe(handled[1].traceId);
  });
});
