import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BuiltinsModule } from '@prosa/builtins';
import { answer, Control, ProsaFactory } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { adminSection, administered, ask } from '../support/admin';
import { Child, spawnNode } from '../support/child';
import { held } from '../support/cluster';
import { flowCommand } from '../support/flows';
import { fixture, folderWith, jsonLines, prosa } from '../support/programs';
import { freePort, until } from '../support/sockets';
import { procThat, stateOf } from '../support/testing-app';

jest.setTimeout(90_000);

const stub = (service, more = {}) => ({ proc: 'stub', service_names: [service], ...more });
const serving = (name, service, handler) => procThat(name, (ctx) => ctx.serve(service).pipe(answer(handler)));

it('finishes what a processor holds before it stops, and takes nothing new', async () => {
  const { requests, handler } = held();
  const { app, api } = await administered(
    { slow: { max_concurrency: 1 } },
    { procs: [serving('slow', 'SLOW', handler)] },
  );
  const accepted = [1, 2].map((n) => app.request('SLOW', tvf({ 1: n })));
  const stopping = api('POST /procs/slow/stop');
  await until(() => stateOf(app, 'slow').state === 'stopping');
  await expect(app.request('SLOW', tvf({}))).rejects.toMatchObject({ kind: 'unreachable', delivered: false });
  for (const index of [0, 1]) (await until(() => requests[index])).release();
  expect([await Promise.all(accepted), (await stopping).json.state]).toEqual([
    [tvf({ 1: 1 }), tvf({ 1: 2 })],
    'stopped',
  ]);
  expect((await api('POST /procs/slow/start')).json).toMatchObject({ state: 'running', restarts: 0 });
});

it('waits for the requests that a processor has sent', async () => {
  const [{ requests, handler }, outcomes] = [held(), []];
  const sender = procThat(
    'sender',
    (ctx) => (ctx.send('SLOW', tvf({})), ctx.responses$.subscribe((msg) => outcomes.push(msg.type)), ctx.messages$),
  );
  const { app, api } = await administered({}, { procs: [serving('slow', 'SLOW', handler), sender] });
  const stopping = api('POST /procs/sender/stop');
  await sleep(200);
  expect(stateOf(app, 'sender').state).toBe('stopping');
  requests[0].release();
  await stopping;
  expect(outcomes).toEqual(['response']);
});

it('gives up a drain at shutdown_timeout, and says that the request may have run', async () => {
  const { app, api } = await administered(
    { shutdown_timeout: 100 },
    { procs: [serving('stuck', 'STUCK', held().handler)] },
  );
  const outcome = app.request('STUCK', tvf({})).catch((error) => error);
  expect((await api('POST /procs/stuck/restart')).json).toMatchObject({
    state: 'running',
    lastError: { message: expect.stringContaining('1 unanswered for STUCK') },
  });
  expect(await outcome).toMatchObject({ kind: 'internal', delivered: true });
});

/** A real application, which may have workers, on a file that the test rewrites. */
async function reloadable(config, module = BuiltinsModule) {
  const path = join(folderWith(), 'prosa.json');
  const write = (sections) =>
    writeFileSync(
      path,
      typeof sections === 'string' ? sections : JSON.stringify({ observability: { level: 'off' }, ...sections }),
    );
  write(config);
  const app = await ProsaFactory.create(module, { config: path });
  apps.push(app);
  await app.start();
  const control = app.get(Control);
  return { app, control, reload: (sections) => (write(sections), control.reload()) };
}
const apps = [];
afterEach(() => Promise.all(apps.splice(0).map((app) => app.stop())));

it('fails and repeats no request while its only provider restarts and moves between threads', async () => {
  const folder = folderWith({ ledger: '' });
  const admin = adminSection();
  const client = (threads) => ({
    proc: 'inj',
    service_name: 'DEBIT',
    max_speed: 300,
    max_concurrents_send: 20,
    threads,
  });
  const write = (sections) => writeFileSync(join(folder, 'prosa.json'), JSON.stringify({ admin, ...sections }));
  write({ near: client(0) });
  const child = spawnNode([fixture('cluster-node.js'), '-c', 'prosa.json'], { cwd: folder });
  const [, url] = await child.waitFor(/Listening on (http[\w:/.]+)/);
  const count = () => readFileSync(join(folder, 'ledger'), 'utf8').split('\n').length - 1;
  const busy = (from = count()) => until(() => count() > from + 50);
  for (const threads of [0, 2, 1, 0]) {
    write({ near: client(0), far: client(1), debit: { threads } });
    expect((await ask(url, 'POST /reload')).json.failed).toEqual([]);
    await busy();
    expect((await ask(url, 'POST /procs/debit/restart')).json).toMatchObject({
      replicas: threads || 1,
      running: threads || 1,
    });
    await busy();
  }
  for (const name of ['near', 'far']) await ask(url, `POST /procs/${name}/stop`);
  const totals = [
    ...(await ask(url, 'GET /metrics')).text.matchAll(
      /^prosa_requests_total\{service="DEBIT",outcome="(\w+)"\} (\d+)/gm,
    ),
  ];
  expect(totals.map(([, outcome, total]) => [outcome, Number(total)])).toEqual([['ok', count()]]);
  child.signal('SIGTERM');
  await child.succeeded();
});

it('reloads only the sections that have changed', async () => {
  const { app, control, reload } = await reloadable({
    same: stub('A', { max_pending: 5 }),
    other: stub('B'),
    old: stub('C'),
    held: stub('D'),
  });
  await control.stop('held');
  const report = await reload({
    request_timeout: '1s',
    same: { max_pending: 5, ...stub('A') },
    other: stub('B2'),
    fresh: stub('E'),
    held: stub('D2'),
  });
  expect(report).toEqual({
    added: ['fresh'],
    changed: ['other', 'held'],
    removed: ['old'],
    failed: [],
    ignored: ['request_timeout'],
  });
  const services = () =>
    app
      .status()
      .services.map(({ name }) => name)
      .sort();
  expect(services()).toEqual(['A', 'B2', 'E']);
  await control.start('held');
  expect([services(), Object.keys(control.config())]).toEqual([
    ['A', 'B2', 'D2', 'E'],
    expect.not.arrayContaining(['old']),
  ]);
});

it('holds the requests for a service that a reload moves to a later section', async () => {
  const { app, reload } = await reloadable({ first: stub('A', { service_names: ['A', 'MOVED'] }), second: stub('B') });
  let reloading = true;
  const outcomes = [];
  void reload({ first: stub('A'), second: stub('B', { service_names: ['B', 'MOVED'] }) }).then(
    () => (reloading = false),
  );
  const call = () =>
    app.request('MOVED', tvf({})).then(
      () => 'ok',
      (error) => error.kind,
    );
  await until(() => (outcomes.push(call()), !reloading));
  expect(new Set(await Promise.all(outcomes))).toEqual(new Set(['ok']));
  await reload({ first: stub('A2'), second: stub('B') });
  expect(await call()).toBe('unreachable');
});

it.each([
  ['{ "a": ', /prosa.json:1/],
  [{}, /has no processor/],
  [{ a: stub('CHANGED'), b: stub('B', { max_pendng: 1 }) }, /b.max_pendng: unknown key/],
  [{ a: stub('CHANGED', { threads: 100 }), b: stub('B', { threads: 100 }) }, /more than 128 worker threads/],
])('changes nothing for the file %j', async (sections, reason) => {
  const { app, reload } = await reloadable({ a: stub('A') });
  const before = app.status();
  await expect(reload(sections)).rejects.toThrow(reason);
  expect(app.status()).toEqual(before);
});

it('gives a port to a renamed section, reports one that cannot start, and hides a new secret', async () => {
  const server = { proc: 'tcp-server', listener: { url: `127.0.0.1:${await freePort()}` }, service_names: ['A'] };
  const { control, reload } = await reloadable({ before: server });
  expect(await reload({ after: server })).toMatchObject({ added: ['after'], failed: [] });
  const out = {
    proc: 'http-client',
    service_names: ['OUT'],
    stream: { url: 'http://127.0.0.1:1' },
    headers: { key: 'new-secret' },
  };
  expect(await reload({ after: server, rival: server, out })).toMatchObject({ failed: ['rival'] });
  expect(control.redact('it is new-secret')).toBe('it is ***');
});

it('is ready while one replica of two restarts, and not while it starts', async () => {
  const script = 'export default (n) => (n === 2 && process.exit(1), n)';
  const flow = {
    proc: 'flow',
    input: 'shm://a/IN?mode=input',
    output: 'dummy:',
    error: 'dummy:',
    mode: 'server',
    logic: 'exe die',
    instances: 2,
    max_attempts: 1,
    proc_restart_duration_period: '60s',
  };
  const port = await freePort();
  const cwd = folderWith({
    'die.js': `if (!require('worker_threads').isMainThread) while (!require('fs').existsSync('go'));\n${script}`,
    'in.jsonl': '2\n',
    'prosa.json': { flow, admin: adminSection({ listener: { url: `127.0.0.1:${port}` } }) },
  });
  const child = spawnNode([prosa, 'run', '-c', 'prosa.json'], { cwd, env: { PROSA_DATA_DIR: `${cwd}/.data` } });
  const [, url] = await child.waitFor(/Listening on (http[\w:/.]+)/);
  expect((await ask(url, 'GET /readyz')).json.detail).toContain('starting');
  writeFileSync(join(cwd, 'go'), '');
  await flowCommand(cwd, '-i file:in.jsonl -o shm://a/IN').succeeded();
  await until(
    async () => (await ask(url, 'GET /procs/flow-workers')).json.running === 1 && /will restart/.test(child.output),
  );
  expect((await ask(url, 'GET /readyz')).status).toBe(200);
});

it('restarts a busy flow with its workers, and moves each message once', async () => {
  const numbers = [...Array(600).keys()];
  const flow = {
    proc: 'flow',
    input: 'shm://a/IN?mode=input',
    output: 'shm://a/OUT',
    mode: 'server',
    logic: 'exe pass',
    instances: 2,
  };
  const script = 'export default (n) => new Promise((resolve) => setTimeout(resolve, 3, n))';
  const cwd = folderWith({
    'pass.js': script,
    'in.jsonl': numbers.map((n) => `{"n":${n}}\n`).join(''),
    'prosa.json': { flow, admin: adminSection() },
  });
  await flowCommand(cwd, '-i file:in.jsonl -o shm://a/IN').succeeded();
  const child = spawnNode([prosa, 'run', '-c', 'prosa.json'], { cwd, env: { PROSA_DATA_DIR: `${cwd}/.data` } });
  const [, url] = await child.waitFor(/Listening on (http[\w:/.]+)/);
  const moved = async () => (await ask(url, 'GET /topics')).json.find(({ name }) => name.endsWith('OUT'))?.depth ?? 0;
  for (const name of ['flow', 'flow-workers']) {
    const from = await moved();
    await until(async () => (await moved()) > from);
    await ask(url, `POST /procs/${name}/restart`);
  }
  await until(async () => (await moved()) >= numbers.length);
  expect(
    jsonLines(await flowCommand(cwd, '-i shm://a/OUT').succeeded())
      .map(({ n }) => n)
      .sort((a, b) => a - b),
  ).toEqual(numbers);
  expect(child.output).not.toMatch(/"(warn|error)"|WARN|ERROR/);
});

it('does not fail a flow again for a message that ended its last run', async () => {
  const file = join(folderWith({ 'in.jsonl': '{"n":1}\n{odd\n' }), 'in.jsonl');
  const { app, api } = await administered({ copy: { proc: 'flow', input: `file:${file}`, output: 'shm://test/OUT' } });
  await until(() => stateOf(app, 'copy').state === 'crashed');
  writeFileSync(file, '{"n":1}\n');
  await api('POST /procs/copy/start');
  await until(() => ['stopped', 'crashed'].includes(stateOf(app, 'copy').state));
  expect(stateOf(app, 'copy').state).toBe('stopped');
});

it('starts a processor once if a reload adds it before the application has started', async () => {
  const path = join(folderWith({ 'prosa.json': { observability: { level: 'off' } } }), 'prosa.json');
  const app = await ProsaFactory.create(BuiltinsModule, { config: path });
  apps.push(app);
  const a = { proc: 'tcp-server', listener: { url: `127.0.0.1:${await freePort()}` } };
  writeFileSync(path, JSON.stringify({ observability: { level: 'off' }, a }));
  await app.get(Control).reload();
  await app.start();
  await app.get(Control).stop('a');
  expect(app.get(Control).problems('a')).toEqual([]);
  await expect(ask(`http://${a.listener.url}`, 'GET /')).rejects.toThrow('ECONNREFUSED');
});

it('exits with 0 although a processor failed as it was stopped earlier', async () => {
  const flow = { proc: 'flow', input: 'timer:clock?timeout=5', output: 'dummy:', logic: 'exe fail', max_attempts: 1 };
  const cwd = folderWith({
    'fail.js': 'export default () => { throw new Error("no luck") }',
    'prosa.json': { flow, admin: adminSection() },
  });
  const child = spawnNode([prosa, 'run', '-c', 'prosa.json'], { cwd, env: { PROSA_DATA_DIR: `${cwd}/.data` } });
  const [, url] = await child.waitFor(/Listening on (http[\w:/.]+)/);
  await child.waitFor(/no luck/);
  expect((await ask(url, 'POST /procs/flow/stop')).json.lastError.message).toContain('has no error output');
  child.signal('SIGTERM');
  await child.succeeded();
});

it('reloads on SIGHUP, and goes on after a file with a mistake', async () => {
  const cwd = folderWith({ 'prosa.yml': 'a: { proc: stub, service_names: [A] }' });
  const child = spawnNode([prosa, 'run'], { cwd });
  await child.waitFor(/Offering service A/);
  for (const [text, told] of [
    ['a: { proc: stub, service_nmes: [B] }', /was not reloaded: prosa.yml:1 {2}a.service_nmes/],
    ['a: { proc: stub, service_names: [B] }', /Offering service B[^]*Reloaded the configuration: changed a/],
  ] as const) {
    writeFileSync(join(cwd, 'prosa.yml'), text);
    child.signal('SIGHUP');
    await child.waitFor(told);
  }
  child.signal('SIGTERM');
  await child.succeeded();
});

it('stops when its terminal closes', async () => {
  const cwd = folderWith({
    'prosa.yml': 'observability: { logs: { file: { path: log } } }\na: { proc: stub, service_names: [A] }',
  });
  const terminal = new Child('script', ['-qc', `exec '${process.execPath}' '${prosa}' run`, '/dev/null'], { cwd });
  await terminal.waitFor(/Offering service A/);
  terminal.signal('SIGKILL');
  await until(() => readFileSync(join(cwd, 'log'), 'utf8').includes('Stopped prosa'));
});
