import { once } from 'node:events';
import { get, request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { AdminSettings, BuiltinsModule } from '@prosa/builtins';
import { answer, ProcError, readSettings, ServiceError } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { Access } from '../../packages/builtins/dist/admin/access';
import { adminSection, administered, ask, TOKEN } from '../support/admin';
import { checkout } from '../support/checkout';
import { spawnNode } from '../support/child';
import { held } from '../support/cluster';
import { folderWith } from '../support/programs';
import { logged, until, urlOf } from '../support/sockets';
import { procThat, start } from '../support/testing-app';

const stub = { proc: 'stub', service_names: ['ECHO'] };
const serving = (name, service, handler) => procThat(name, (ctx) => ctx.serve(service).pipe(answer(handler)));
const fatal = new ProcError('out of paper', { recoverable: false });

describe('health', () => {
  it('is not ready while a processor is down, unless it ended or was stopped on purpose', async () => {
    const { app, api } = await administered({ stub }, { procs: [procThat('done', async () => undefined)] });
    expect((await api('GET /readyz')).status).toBe(200);
    app.crash('stub', new ProcError('later', { recoverable: true, retryAfter: 60_000 }));
    expect((await api('GET /readyz')).json).toMatchObject({ status: 503, detail: 'Not ready: stub is restarting' });
    await api('POST /procs/stub/restart');
    app.crash('stub', fatal);
    expect([(await api('GET /readyz')).status, (await api('GET /healthz')).status]).toEqual([503, 200]);
    expect((await api('POST /procs/stub/stop')).json.state).toBe('stopped');
    expect((await api('GET /readyz')).status).toBe(200);
  });

  it('says so as soon as a shutdown begins, and refuses changes from then on', async () => {
    const { requests, handler } = held();
    const { app, api } = await administered({}, { procs: [serving('slow', 'SLOW', handler)] });
    const pending = app.request('SLOW', tvf({}));
    const stopping = app.stop();
    expect((await api('GET /readyz')).json.detail).toContain('stopping');
    expect((await api('POST /procs/slow/restart')).status).toBe(503);
    requests[0].release();
    await Promise.all([pending, stopping]);
    await expect(api('GET /healthz')).rejects.toThrow(/ECONNREFUSED/);
  });
});

describe('what it shows', () => {
  it('gives rates, latency, inboxes and the last error, with metrics and logs off', async () => {
    const { requests, handler } = held();
    const paced = async (request) => {
      await sleep(30);
      if (request.contains(1)) throw new ServiceError('protocol', 'no');
      return request;
    };
    const procs = [
      serving('router', 'PAY', (request, msg) => msg.request('BANK', request)),
      serving('bank', 'BANK', paced),
      serving('full', 'FULL', handler),
    ];
    const { app, api } = await administered({ stub, full: { max_concurrency: 1 } }, { procs });
    app.crash('stub', new Error('card 4111111111111111 jammed'));
    const waiting = [1, 2, 3].map(() => app.request('FULL', tvf({}), { timeout: 3000 }).catch(() => undefined));
    await Promise.allSettled([{}, {}, {}, { 1: 1 }].map((fields) => app.request('PAY', tvf(fields))));
    const bank = await until(async () =>
      (await api('GET /services')).json.find(({ name, rate }) => name === 'BANK' && rate > 0),
    );
    expect(bank).toMatchObject({
      state: 'offered',
      providers: [{ name: 'bank', rate: bank.rate, offers: true }],
      callers: [{ name: 'router', rate: bank.rate }],
    });
    expect([bank.errorRate / bank.rate, bank.p50 >= 25]).toEqual([expect.closeTo(0.25), true]);
    const byName = Object.fromEntries((await api('GET /procs')).json.map((proc) => [proc.name, proc]));
    expect(byName).toMatchObject({
      bank: { state: 'running', rate: bank.rate, p50: bank.p50, lastError: null },
      router: { callRate: bank.rate },
      full: { queued: 2, handling: 1 },
      stub: { kind: 'stub', lastError: { message: expect.stringMatching(/card [\d*]*\*[\d*]* jammed/) } },
    });
    expect((await api('GET /metrics')).text).toContain(
      'prosa_calls_total{caller="router",service="BANK",provider="bank",outcome="ok"} 3',
    );
    for (const [index, each] of waiting.entries())
      await Promise.all([until(() => requests[index]).then(({ release }) => release()), each]);
  });

  it('keeps errors whatever the level of the log', async () => {
    const admin = adminSection();
    const app = await start({ imports: [BuiltinsModule] }, { observability: { level: 'off' }, stub, admin });
    app.crash('stub');
    const { AdminProc } = require('@prosa/builtins');
    expect((await ask(app.get(AdminProc).url, 'GET /procs/stub')).json.lastError.message).toContain(
      'Crashed by the test',
    );
    expect(app.logs).toEqual([]);
  });

  it('hides secrets in the configuration', async () => {
    const out = {
      proc: 'http-client',
      service_names: ['OUT'],
      stream: { url: 'http://user:first-secret@127.0.0.1:1' },
      headers: { key: 'second-secret' },
    };
    const { json, text } = await (await administered({ out })).api('GET /config');
    expect([json.admin.token, json.out.max_pending, /-secret|sesame/.test(text)]).toEqual(['***', 10_000, false]);
  });

  it('names the nearest processor, and keeps itself running', async () => {
    const { api } = await administered({ stub });
    expect((await api('POST /procs/stbu/stop')).json).toMatchObject({
      status: 404,
      detail: expect.stringContaining('Did you mean stub?'),
    });
    expect((await api('POST /procs/admin/stop')).status).toBe(409);
  });

  it('answers the request that restarts it', async () => {
    const { app, api } = await administered();
    expect((await api('POST /procs/admin/restart')).json).toMatchObject({ state: 'running', restarts: 1 });
    expect((await ask(urlOf(app, 'admin'), 'GET /readyz')).status).toBe(200);
  });

  it('streams events, and to no more than 32 pages', async () => {
    const { url } = await administered();
    const responses = await Promise.all(
      Array.from({ length: 33 }, async () => (await once(get(`${url}/events`), 'response'))[0]),
    );
    expect(responses.map(({ statusCode }) => statusCode).sort()).toEqual([...Array(32).fill(200), 503]);
    const [chunk] = await once(
      responses.find(({ statusCode }) => statusCode === 200),
      'data',
    );
    expect(JSON.parse(String(chunk).slice(6).split('\n')[0])).toMatchObject({
      name: 'prosa',
      procs: [{ name: 'admin' }],
    });
    for (const response of responses) response.destroy();
  });
});

describe('access', () => {
  const linesOf = ({ paths }, test) =>
    Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods)
        .filter(test)
        .map((method) => `${method.toUpperCase()} ${path.replace('{name}', 'stub').replace('{id}', 'a')}`),
    );
  const basic = (password) => `Basic ${btoa(`any:${password}`)}`;

  it('is described by a valid OpenAPI document', async () => {
    const { json } = await (await administered()).api('GET /openapi.json');
    const code = `import { Validator } from '@seriousme/openapi-schema-validator';
      console.log(JSON.stringify(await new Validator().validate(process.argv[1])))`;
    const file = join(folderWith({ 'openapi.json': json }), 'openapi.json');
    expect(
      JSON.parse(await spawnNode(['--input-type=module', '-e', code, file], { cwd: checkout }).succeeded()),
    ).toEqual({ valid: true });
  });

  it('refuses a missing and a wrong token on every route that changes state', async () => {
    const { app, api } = await administered({ stub });
    const lines = linesOf((await api('GET /openapi.json')).json, (method) => method !== 'get');
    expect(lines).toHaveLength(11);
    for (const line of lines) {
      for (const authorization of [undefined, 'Bearer wrong', `Bearer ${TOKEN}x`, 'Bearer ', TOKEN, basic(TOKEN)])
        expect([line, (await api(line, { headers: authorization ? { authorization } : {} })).status]).toEqual([
          line,
          401,
        ]);
    }
    expect(app.status().procs).toContainEqual({ name: 'stub', state: 'running', restarts: 0 });
  });

  it('has those routes off with no token', async () => {
    const { api } = await administered({ stub, admin: { token: undefined } });
    for (const line of linesOf((await api('GET /openapi.json')).json, (method) => method !== 'get'))
      expect((await api(line)).json).toMatchObject({ status: 403, detail: expect.stringContaining('has no token') });
  });

  it('does not start off loopback with no token', async () => {
    await expect(administered({ admin: { token: undefined, listener: { url: 'http://0.0.0.0:0' } } })).rejects.toThrow(
      /admin.listener: is not on loopback.*Add a token/,
    );
  });

  // Asked directly, since no test may listen off loopback.
  it('needs the token off loopback, as a bearer or a password, for all but the health checks', async () => {
    const access = new Access(readSettings(AdminSettings, { token: TOKEN, listener: { url: 'http://0.0.0.0:8081' } }));
    const admit =
      (authorization, isOpen = false) =>
      () =>
        access.admit({ method: 'GET', headers: { host: '10.0.0.7:8081', authorization } } as any, isOpen);
    for (const authorization of [undefined, 'Bearer wrong', basic('wrong'), basic('')])
      expect(admit(authorization)).toThrow(/needs the token/);
    for (const allowed of [admit(`Bearer ${TOKEN}`), admit(basic(TOKEN)), admit(undefined, true)])
      expect(allowed).not.toThrow();
  });

  it('refuses a strange Host and any other origin', async () => {
    const { api, url } = await administered({ admin: { allowed_hosts: ['ops.example'] } });
    const statusWith = async (headers, line = 'GET /procs') => (await api(line, { headers })).status;
    for (const host of ['evil.example', 'localhost.evil.example', '127.0.0.1.evil.example:80'])
      expect(await statusWith({ host })).toBe(403);
    for (const host of ['localhost:1', '[::1]:8081', 'OPS.example']) expect(await statusWith({ host })).toBe(200);
    for (const headers of [
      { origin: 'http://evil.example' },
      { origin: 'null' },
      { origin: 'http://127.0.0.1:1' },
      { 'sec-fetch-site': 'same-site' },
    ])
      expect(await statusWith(headers)).toBe(403);
    expect(await statusWith({ 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' }, 'GET /')).toBe(200);
    const { headers } = await api('GET /', { headers: { origin: url } });
    expect([headers['content-security-policy'], headers['access-control-allow-origin']]).toEqual([
      expect.stringContaining("default-src 'self'"),
      undefined,
    ]);
  });

  it('refuses a large body, and logs who changes what', async () => {
    const { app, api } = await administered({ stub });
    expect(
      (await api('POST /jobs', { body: 'x', headers: { authorization: `Bearer ${TOKEN}`, 'content-length': 2 ** 21 } }))
        .status,
    ).toBe(413);
    await api('POST /procs/stub/stop');
    await logged(app, /^POST \/procs\/stub\/stop from 127/);
  });
});

it('takes a change over a Unix socket, and says so in the log', async () => {
  const socketPath = join(folderWith(), 'admin.sock');
  const admin = adminSection({ listener: { url: `unix://${socketPath}` } });
  const app = await start({ imports: [BuiltinsModule] }, { admin });
  const headers = { authorization: `Bearer ${TOKEN}` };
  const sent = request({ socketPath, method: 'POST', path: '/reload', headers, agent: false }).end();
  expect((await once(sent, 'response'))[0].resume().statusCode).toBe(200);
  await logged(app, /POST \/reload from a Unix socket/);
});
