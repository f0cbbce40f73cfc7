import { BuiltinsModule } from '@prosa/builtins';
import { ServiceError } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { SimpleStringTvf, tvf } from '@prosa/tvf';
import { spawnNode } from '../support/child';
import { errorOf } from '../support/outcome';
import { folderWith, prosa } from '../support/programs';
import { freePort, offered, until, urlOf } from '../support/sockets';
import { start, stateOf } from '../support/testing-app';

const serverOf = (handler, keys = {}, top = {}) =>
  start(TestingModule.create(BuiltinsModule).mockService('PAY', handler), {
    ...top,
    in: { proc: 'tcp-server', listener: { url: '127.0.0.1:0' }, ...keys },
  });
const clientOf = (url, top = {}) =>
  start(TestingModule.create(BuiltinsModule), {
    ...top,
    out: {
      proc: 'tcp-client',
      stream: { url },
      service_names: ['PAY', 'ABSENT'],
      reconnect_delay: 5,
      max_reconnect_delay: 20,
    },
  });

it('carries values, errors and the deadline between two applications', async () => {
  const server = await serverOf((request, msg) => {
    if (request.contains(8)) return tvf({ 1: msg.deadline });
    if (request.contains(9)) throw new ServiceError('protocol', 'Declined', { data: tvf({ 39: '51' }) });
    return request;
  });
  const app = await clientOf(urlOf(server));
  for (const message of [
    tvf({ 1: 'é€😀', 2: tvf.unsigned(2n ** 64n - 1n), 3: [Buffer.of(1)] }),
    tvf(SimpleStringTvf, { 1: 'a' }),
  ]) {
    expect(await app.request('PAY', message)).toEqual(message);
  }
  const declined = await errorOf(app.request('PAY', tvf({ 9: 1 })));
  expect(declined).toMatchObject({ kind: 'protocol', message: 'Declined', delivered: true, data: tvf({ 39: '51' }) });
  expect(await errorOf(app.request('ABSENT', tvf()))).toMatchObject({ kind: 'unreachable', delivered: false });
  const deadline = (await app.request('PAY', tvf({ 8: 1 }), { timeout: 3_600_000 })).getInteger(1);
  expect(Math.round((deadline - Date.now()) / 60_000)).toBe(60);
});

it('continues the trace in the other application', async () => {
  const top = { observability: { traces: { stdout: {} } } };
  const server = await serverOf((request) => request, {}, top);
  const app = await clientOf(urlOf(server), top);
  await app.request('PAY', tvf());
  const traces = (of) => of.logs.flatMap((log) => log.traceId ?? []);
  await until(() => traces(app).length > 0 && traces(server).length > 0);
  expect(new Set([...traces(app), ...traces(server)]).size).toBe(1);
});

it('says that a request too large for the server did not run, and why', async () => {
  const server = await serverOf((request) => request, { framing: { max_frame: 200 } });
  const app = await clientOf(urlOf(server));
  const [small, large] = [app.request('PAY', tvf()), errorOf(app.request('PAY', tvf({ 1: 'x'.repeat(300) })))];
  expect(await small).toEqual(tvf());
  expect(await large).toMatchObject({ delivered: false, message: expect.stringContaining('max_frame (200)') });
});

it('runs each request exactly once, and leaves none in doubt, while the server restarts under load', async () => {
  const listener = { url: `127.0.0.1:${await freePort()}` };
  const ran: number[] = [];
  const pay = async (request) => {
    ran.push(request.getInteger(1));
    await new Promise(setImmediate);
    return request;
  };
  let server = await serverOf(pay, { listener });
  const app = await clientOf(listener.url);
  let [sent, going] = [0, true];
  const callers = Array.from({ length: 20 }, async () => {
    while (going) await app.request('PAY', tvf({ 1: sent++ }), { retries: 50 });
  });
  for (let restarts = 0; restarts < 3; restarts++) {
    await until(() => server.requests('PAY').length > 50);
    await server.stop();
    server = await serverOf(pay, { listener });
  }
  going = false;
  await Promise.all(callers);
  expect(ran.sort((a, b) => a - b)).toEqual(Array.from({ length: sent }, (_, index) => index));
});

it('calls a process that has configuration alone, and doubts what it held when it is killed', async () => {
  const config = {
    in: { proc: 'tcp-server', listener: { url: '127.0.0.1:0' } },
    stub: { proc: 'stub', service_names: ['PAY'] },
  };
  const child = spawnNode([prosa, 'run'], { cwd: folderWith({ 'prosa.yml': config }) });
  const app = await clientOf((await child.waitFor(/Listening on ([\w:/.]+)/))[1]);
  expect(await app.request('PAY', tvf({ 1: 'a' }))).toEqual(tvf({ 1: 'a' }));
  await child.freeze();
  const held = errorOf(app.request('PAY', tvf(), { timeout: 1e6 }));
  await new Promise(setImmediate);
  child.signal('SIGKILL');
  expect(await held).toMatchObject({ kind: 'internal', delivered: true });
  await offered(app, 'PAY', false);
});

it('refuses to offer every service to strangers, before it binds anything', async () => {
  const app = await serverOf((request) => request, { listener: { url: '0.0.0.0:0' } });
  expect(stateOf(app, 'in').state).toBe('crashed');
  expect(JSON.stringify(app.logs)).toContain('List those to offer in service_names');
});
