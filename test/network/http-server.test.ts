import { EventEmitter, once } from 'node:events';
import { connect } from 'node:net';
import { BuiltinsModule, type HttpServerRequest, HttpServerProc, JsonServerAdaptor } from '@prosa/builtins';
import { Adaptor, defineService, ServiceError } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { Tag, tvf } from '@prosa/tvf';
import { Min } from 'class-validator';
import { start } from '../support/testing-app';

class Payment {
  @Tag(1, { type: 'unsigned', bigint: true }) id?: bigint;
  @Tag(4, { type: 'unsigned' }) @Min(1) amount!: number;
  @Tag(5, { type: ['string'] }) tags?: string[];
}
const Pay = defineService('PAY', Payment, Payment);

@Adaptor({ for: HttpServerProc })
class KeyAdaptor extends JsonServerAdaptor {
  override async decode(request: HttpServerRequest) {
    if (request.headers['x-key'] === 'crash') throw new Error('a secret of the adaptor');
    return request.headers['x-key'] === undefined ? { status: 401 } : super.decode(request);
  }
  override encodeResponse(response, request) {
    return { status: 201, headers: { location: response.getString(1) }, body: request.service };
  }
  encodeError(error: ServiceError) {
    return error.kind === 'protocol' ? { status: 422, body: 'no' } : undefined;
  }
}

const routes = [
  { path: '/echo', service: 'ECHO' },
  { path: '/pay', service: 'PAY' },
  { method: 'get', path: '/pay/:id', service: 'PAY' },
  { path: '/fail', service: 'FAIL' },
  { path: '/absent', service: 'ABSENT' },
  { path: '/hold', service: 'HOLD' },
  { path: '/slow', service: 'HOLD', timeout: 20 },
];
const JSON_TYPE = { 'content-type': 'application/json' };
const raw = (path: string, body = '{}') =>
  `POST ${path} HTTP/1.1\r\nhost: x\r\ncontent-type: application/json\r\ncontent-length: ${body.length}\r\n\r\n${body}`;
const statusesIn = (text: string) => [...text.matchAll(/HTTP\/1.1 (\d+)/g)].map(([, status]) => Number(status));

async function serve(settings = {}) {
  const held = new EventEmitter();
  const module = TestingModule.create({ imports: [BuiltinsModule], providers: [KeyAdaptor] })
    .mockService('ECHO', (request) => request)
    .mockService(Pay, (request) => request)
    .mockService('HOLD', (_, msg) => new Promise((reply) => held.emit('request', reply, msg)))
    .mockService('FAIL', (request) => {
      if (request.getString(1) === 'nan') return tvf({ 1: NaN });
      throw new ServiceError(request.getString(1) as never, 'the reason');
    });
  const app = await start(module, {
    web: { proc: 'http-server', listener: { url: 'http://127.0.0.1:0' }, routes, ...settings },
  });
  const [url] = app.logs.flatMap(({ message }) => /^Listening on (.*)/.exec(message)?.[1] ?? []);
  const post = (path: string, body, headers: Record<string, string> = JSON_TYPE) =>
    fetch(url + path, { method: 'POST', body, headers });
  const open = (text: string) => {
    const socket = connect(Number(new URL(url).port), '127.0.0.1').setEncoding('utf8');
    let received = '';
    socket.on('data', (chunk) => (received += chunk)).write(text);
    return { socket, closed: once(socket, 'close').then(() => received) };
  };
  return { app, url, post, open, held };
}

async function problemIn(answer: Promise<Response>) {
  const response = await answer;
  expect(response.headers.get('content-type')).toBe('application/problem+json');
  const problem = (await response.json()) as any;
  expect(problem.status).toBe(response.status);
  return problem;
}

describe('http-server', () => {
  it('maps JSON by tags or by the contract, and keeps every digit', async () => {
    const { post, url } = await serve();
    const tagged = '{"1":"é€😀","2":-9223372036854775808}';
    expect(await (await post('/echo', tagged)).text()).toBe(tagged);
    const named = '{"id":18446744073709551615,"amount":5}';
    expect(await (await post('/pay', named, { 'content-type': 'Application/JSON; charset=UTF-8' })).text()).toBe(named);
    const found = await fetch(`${url}/pay/9007199254740993?amount=7&tags=a+b&tags=%C3%A9`);
    expect(await found.text()).toBe('{"id":9007199254740993,"amount":7,"tags":["a b","é"]}');
  });

  it('refuses a bad request as undelivered, with the reason and without its data', async () => {
    const { app, post, url } = await serve({ max_body: 100 });
    const latin1 = { 'content-type': 'application/json; charset=iso-8859-1' };
    const cases: [Promise<Response>, number, RegExp][] = [
      [post('/echo', '{"1":x4111111111111111}'), 400, /Invalid JSON/],
      [post('/echo', ''), 400, /empty/],
      [post('/echo', Buffer.from('{"1":"é"}', 'latin1')), 400, /UTF-8/],
      [post('/echo?1=%E9', '{}'), 400, /UTF-8/],
      [post('/echo?1=a', '{"1":"b"}'), 400, /given twice/],
      [fetch(`${url}/pay/4111111111111111%E9`), 400, /UTF-8/],
      [post('/pay', '{"amout":1}'), 400, /unknown property "amout"/],
      [post('/pay', '{"amount":0}'), 400, /amount.*min\(1\)/],
      [post('/4111111111111111', '{}'), 404, /No route/],
      [fetch(`${url}/echo?1=a`), 405, /takes POST/],
      [post('/echo', `{"1":"${'4111'.repeat(25)}"}`), 413, /100 bytes/],
      [fetch(`${url}/pay/${'4111'.repeat(300)}`), 414, /1024/],
      [post('/echo', '{}', { 'content-type': 'text/plain' }), 415, /-H 'Content-Type: application\/json'/],
      [post('/echo?1=a', undefined, {}), 415, /Content-Type/],
      [post('/echo', '{}', { 'content-type': '4111' }), 415, /Content-Type/],
      [post('/echo', '{"1":"é"}', latin1), 415, /UTF-8/],
      [post('/echo', '{}', { ...JSON_TYPE, 'content-encoding': 'gzip' }), 415, /uncompressed/],
      [post('/echo', '{}', { cookie: '4111'.repeat(5000) }), 431, /too large/],
    ];
    for (const [answer, status, detail] of cases) {
      const problem = await problemIn(answer);
      expect(problem).toMatchObject({
        status,
        kind: 'protocol',
        delivered: false,
        detail: expect.stringMatching(detail),
      });
      expect(problem.detail).not.toContain('4111');
    }
    expect((await fetch(`${url}/echo`)).headers.get('allow')).toBe('POST');
    expect(app.requests('ECHO')).toEqual([]);
  });

  it('gives each kind of error its status, and only a protocol error its text', async () => {
    const { post, held } = await serve();
    held.on('request', (reply, { signal }) => signal.addEventListener('abort', () => reply(tvf())));
    const statuses = { protocol: 400, unreachable: 503, overloaded: 503, timeout: 504, internal: 500 };
    for (const [kind, status] of Object.entries(statuses)) {
      const problem = await problemIn(post('/fail', `{"1":"${kind}"}`));
      expect(problem).toMatchObject({ status, kind, delivered: true });
      expect(problem.detail).toBe(kind === 'protocol' ? 'the reason' : undefined);
    }
    expect(await problemIn(post('/fail', '{"1":"nan"}'))).toMatchObject({ status: 500, delivered: true });
    expect(await problemIn(post('/slow', '{}'))).toMatchObject({ status: 504, delivered: true });
    for (const body of ['{}', '{"amount":1}']) {
      expect(await problemIn(post('/absent', body))).toMatchObject({ status: 503, delivered: false });
    }
  });

  it('lets an adaptor take over the request, the response and the error', async () => {
    const { app, post } = await serve({ adaptor: 'KeyAdaptor' });
    const send = (body: string, key = 'k') => post('/echo', body, { ...JSON_TYPE, 'x-key': key });
    expect((await post('/echo', '{}')).status).toBe(401);
    expect((await send('{')).status).toBe(422);
    const crashed = await problemIn(send('{}', 'crash'));
    expect([crashed.status, crashed.delivered, crashed.detail]).toEqual([500, false, undefined]);
    expect(app.requests('ECHO')).toEqual([]);
    const created = await send('{"1":"/a"}');
    expect([created.status, created.headers.get('location'), await created.text()]).toEqual([201, '/a', 'ECHO']);
    expect(await problemIn(send('{"1":"a\\r\\nb: c"}'))).toMatchObject({ status: 500, delivered: true });
  });

  it.each(['end', 'resetAndDestroy'])('cancels the request when the client leaves by %s', async (leave) => {
    const { open, held } = await serve();
    const { socket } = open(raw('/hold'));
    const [reply, { signal }] = await once(held, 'request');
    socket[leave]();
    await once(signal, 'abort');
    expect(signal.reason.message).toMatch(/cancelled/);
    reply(tvf());
  });

  it('answers the pipelined requests that ran, whatever follows them', async () => {
    const { open, held } = await serve({ max_body: 10 });
    const { closed } = open(`${raw('/hold')}${raw('/echo', '{"1":"too long"}')}${raw('/echo')}nonsense\r\n\r\n`);
    const [reply] = await once(held, 'request');
    setImmediate(reply, tvf());
    expect(statusesIn(await closed)).toEqual([200, 413, expect.any(Number)]);
  });

  it('closes a connection that is malformed, slow or idle', async () => {
    const { open } = await serve({ read_timeout: 50, idle_timeout: 400 });
    const texts = ['nonsense\r\n\r\n', 'POST /echo HT', raw('/echo').slice(0, -1)];
    const [idle, ...answers] = await Promise.all([raw('/echo'), ...texts].map((text) => open(text).closed));
    expect([idle, ...answers].map(statusesIn)).toEqual([[200], [400], [408], [408]]);
    for (const answer of answers) expect(answer).toMatch(/problem\+json.*"delivered":false}$/s);
  });

  it('answers what is in flight at shutdown, and takes nothing new', async () => {
    const { app, open, held } = await serve();
    const idle = open(raw('/echo'));
    const uploading = open(raw('/echo').replace('host: x', 'expect: 100-continue').slice(0, -1));
    await Promise.all([once(idle.socket, 'data'), once(uploading.socket, 'data')]);
    const busy = open(raw('/hold') + raw('/echo'));
    const [reply] = await once(held, 'request');
    await new Promise(setImmediate);

    const stopped = app.stop();
    await idle.closed;
    await expect(open('').closed).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    uploading.socket.write('}');
    expect(await uploading.closed).toMatch(/ 503 .*connection: close.*"delivered":false/s);
    reply(tvf({ 1: 'x'.repeat(8_000_000) }));
    expect(statusesIn(await busy.closed)).toEqual([200, 200]);
    await stopped;
    expect(app.requests('ECHO')).toHaveLength(2);
    expect(app.logs.filter(({ level }) => level === 'warn' || level === 'error')).toEqual([]);
  });

  it.each([
    [[], /web.routes: needs a route/],
    [[{ path: 'pay', service: 'A' }], /web.routes\[0\].path: must be like/],
    [[{ path: '/:a/:a', service: 'A' }], /two parameters/],
    [[{ method: 'FETCH', path: '/', service: 'A' }], /web.routes\[0\].method/],
    [['/:a', '/b', '/:c'].map((path) => ({ path, service: 'A' })), /same method and path at \[0\] and \[2\]/],
  ])('refuses the routes %j', (wrong, message) => expect(serve({ routes: wrong })).rejects.toThrow(message));
});
