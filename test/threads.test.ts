import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import { Logger, Main, ProsaFactory, ServiceError } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { tvf } from '@prosa/tvf';
import { filter, firstValueFrom } from 'rxjs';
import { OwnTvf, StrangerTvf, ThreadedModule } from './fixtures/threaded';
import { spawnNode } from './support/child';
import { errorOf } from './support/outcome';
import { fixture, folderWith, jsonLines, prosa } from './support/programs';
import { start } from './support/testing-app';

const apps = [];
afterEach(() => Promise.all(apps.splice(0).map((app) => app.stop())));

async function threaded(config, observability = {}, moduleFile = fixture('threaded.js')) {
  const file = join(folderWith(), 'log');
  const logs = { file, stdout: { level: 'off' } };
  const app = await ProsaFactory.create(ThreadedModule, {
    moduleFile,
    config: { observability: { logs, ...observability }, ...config },
  });
  apps.push(app);
  await app.start();
  return {
    app,
    lines: () => jsonLines(readFileSync(file, 'utf8')),
    ask: (action, argument?, options?) => app.request('WORKER', tvf({ 1: action, 2: argument }), options),
    restarted: (restarts) =>
      firstValueFrom(
        app.get(Main).procs$.pipe(filter(([proc]) => proc.state === 'running' && proc.restarts === restarts)),
      ),
  };
}
const worker = (settings = {}) => ({ worker: { proc: 'worker', threads: 1, ...settings } });

describe('replicas', () => {
  it.each([
    [{ threads: 2 }, {}],
    [{ threads: 'auto' }, { worker_threads: 2 }],
  ])('share the traffic, each with its own singletons (%j)', async (settings, config) => {
    const { app, ask } = await threaded({ ...worker(settings), ...config });
    const responses = await Promise.all(Array.from({ length: 6 }, () => ask('echo')));
    expect(new Set(responses.map((response) => response.getInteger(10))).size).toBe(2);
    expect(responses.map((response) => response.getInteger(11))).toEqual([1, 1, 2, 2, 3, 3]);
    expect(app.status().procs).toEqual([{ name: 'worker', state: 'running', restarts: 0 }]);
    expect(app.status().services).toContainEqual({ name: 'WORKER', providers: ['worker', 'worker'] });
  });

  it('keep their singletons across a restart of the processor, and dispose of them at the end', async () => {
    const { app, ask, lines, restarted } = await threaded(worker());
    await ask('echo');
    await errorOf(ask('die'));
    await restarted(1);
    expect((await ask('echo')).getInteger(11)).toBe(2);
    await app.stop();
    expect(lines().filter(({ message }) => message === 'disposed in a worker')).toHaveLength(1);
  });

  it('see the whole application through Main', async () => {
    const { app, ask } = await threaded({ ...worker(), stub: { proc: 'stub', service_names: ['ECHO'] } });
    const seen = JSON.parse((await ask('status')).getString(1));
    expect(seen).toMatchObject({ procs: app.status().procs, inFlight: 1 });
    expect(seen.services).toContainEqual({ name: 'ECHO', providers: ['stub'] });
  });

  it('call each other while the main thread is blocked', async () => {
    const { ask } = await threaded({ ...worker(), other: { proc: 'worker', threads: 1 } });
    await ask('call-and-mark', 'OTHER');
    await new Promise(setImmediate);
    const response = ask('call-and-mark', 'OTHER');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
    const unblockedAt = Date.now();
    expect((await response).getFloat(3)).toBeLessThan(unblockedAt);
  });

  it('keep a thread until the requests of its ended processor have run', async () => {
    const { app, ask } = await threaded({ ...worker(), hasty: { proc: 'hasty', threads: 1 } });
    await firstValueFrom(app.get(Main).procs$.pipe(filter((procs) => procs[1].state === 'stopped')));
    await ask('echo');
    expect((await ask('echo')).getInteger(11)).toBe(5);
  });

  it('are not used by TestingModule', async () => {
    const app = await start(TestingModule.create(ThreadedModule), worker({ threads: 2 }));
    expect((await app.request('WORKER', tvf({ 1: 'echo' }))).getInteger(10)).toBe(threadId);
  });
});

describe('a worker that fails', () => {
  it.each([
    ['exit', {}, 'exited with code 3'],
    ['throw', {}, 'The worker thread threw'],
    ['leak', { max_memory_mb: 64 }, 'passed max_memory_mb (64)'],
    ['loop', { max_blocked: '500ms' }, 'blocked for more than max_blocked (500 ms)'],
    ['chatter', { max_blocked: '500ms' }, 'blocked for more than max_blocked (500 ms)'],
  ])('on %s, has its requests ended at once, and is replaced', async (action, settings, reason) => {
    const { ask, lines, restarted } = await threaded(worker({ max_concurrency: 2, ...settings }));
    const outcomes = ['hang', action, 'echo'].map((each) => errorOf(ask(each, undefined, { timeout: 600_000 })));
    expect(await Promise.all(outcomes)).toMatchObject([
      { kind: 'internal', delivered: true },
      { kind: 'internal', delivered: true },
      { kind: 'unreachable', delivered: false },
    ]);
    await restarted(1);
    expect((await ask('echo')).getInteger(11)).toBe(1);
    expect(lines().find(({ level }) => level === 'warn').error.message).toContain(reason);
  });

  it('is not restarted after a ServiceError that nobody caught, which would send its request again', async () => {
    const { app, ask } = await threaded(worker());
    await ask('escape');
    const [proc] = await firstValueFrom(app.get(Main).procs$.pipe(filter(([{ state }]) => state !== 'running')));
    expect(proc.state).toBe('crashed');
  });

  it('during its stop, has that logged', async () => {
    const { app, ask, lines } = await threaded(worker());
    await ask('exit-on-stop');
    await app.stop();
    expect(lines().find(({ level }) => level === 'error').error.message).toContain('exited with code 3');
  });

  it('is left alone while it works through a long queue', async () => {
    const { app, ask } = await threaded(worker({ max_blocked: '600ms' }));
    await Promise.all(Array.from({ length: 30 }, () => ask('block', 50)));
    expect(app.status().procs[0].restarts).toBe(0);
  });

  it('while blocked, takes only so many requests, and runs none whose caller has given up', async () => {
    const { ask } = await threaded(worker({ max_pending: 5 }));
    const blocking = ask('block', 1500);
    const kinds = [];
    for (let i = 0; i < 12; i++) {
      const { kind, delivered } = await errorOf(ask('echo', undefined, { timeout: 5 }));
      kinds.push(`${kind} ${delivered}`);
    }
    expect(kinds).toEqual([...Array(9).fill('timeout false'), ...Array(3).fill('overloaded false')]);
    await blocking;
    expect((await ask('echo', undefined, { retries: 5 })).getInteger(11)).toBe(2);
  });

  it('is named and terminated when it blocks the shutdown', async () => {
    const { app, ask } = await threaded({ ...worker(), shutdown_timeout: 500 });
    const outcome = errorOf(ask('loop'));
    await app.stop();
    expect(await outcome).toMatchObject({ kind: 'internal', delivered: true });
    expect(await app.stopped).toEqual({ blockedBy: ['worker: its worker thread does not answer'] });
    expect(app.status().procs[0].state).toBe('stopped');
  });

  it('under load, leaves every request with one outcome that tells the truth', async () => {
    const COUNT = 6000;
    const runs = new Int32Array(new SharedArrayBuffer(4 * COUNT));
    const { app } = await threaded({
      ledger: {
        proc: 'ledger',
        threads: 2,
        runs: runs.buffer,
        max_blocked: '500ms',
        max_pending: 40,
        max_concurrency: 20,
      },
      relay: { proc: 'relay', threads: 1 },
    });
    const fates = { 500: 'exit', 1501: 'exit', 2200: 'die', 3001: 'loop', 4000: 'exit', 5001: 'die' };
    const outcomes = [];
    let next = 0;
    const caller = async () => {
      for (let index = next++; index < COUNT; index = next++) {
        const request = tvf({ 1: index, 2: fates[index] ?? (index % 3 === 0 ? 'slow' : 'quick') });
        const options = { retries: 20, timeout: index % 7 === 0 ? 3 : 20_000 };
        outcomes[index] = await app
          .request(index % 2 === 0 ? 'DEBIT' : 'RELAY', request, options)
          .catch((error) => error);
      }
    };
    await Promise.all(Array.from({ length: 100 }, caller));
    await app.stop();

    const lies = outcomes.flatMap((outcome, index) => {
      if (!(outcome instanceof ServiceError))
        return outcome.getInteger(1) === index && runs[index] === 1 ? [] : [index];
      return runs[index] <= (outcome.delivered ? 1 : 0) ? [] : [index];
    });
    expect(lies).toEqual([]);
    expect(Object.keys(outcomes)).toHaveLength(COUNT);
    for (const index of Object.keys(fates))
      expect(outcomes[index]).toMatchObject({ kind: 'internal', delivered: true });
    // Only what a lost worker had begun may fail, beside those with no time.
    expect(outcomes.filter((outcome, index) => outcome instanceof Error && index % 7 !== 0).length).toBeLessThanOrEqual(
      6 * 21,
    );
    expect(app.status()).toMatchObject({ inFlight: 0, procs: [{ restarts: expect.any(Number) }, { restarts: 0 }] });
  }, 90_000);
});

describe('what crosses', () => {
  it("keeps a module's TVF class, and refuses one that no module names", async () => {
    const { app, ask } = await threaded(worker());
    expect(await app.request('WORKER', tvf(OwnTvf, { 1: 'echo' }))).toBeInstanceOf(OwnTvf);
    const refused = await errorOf(app.request('WORKER', tvf(StrangerTvf, { 1: 'echo' })));
    expect(refused).toMatchObject({
      kind: 'protocol',
      delivered: false,
      message: expect.stringContaining('@Module({ tvf })'),
    });
    expect(await errorOf(ask('stranger'))).toMatchObject({ kind: 'internal', delivered: true });
  });

  it("keeps the collections and bytes in an error's fields", async () => {
    const { cause } = await errorOf((await threaded(worker())).ask('values'));
    expect(cause).toMatchObject({ map: new Map([[1, new Set([2n])]]), bytes: Buffer.of(7) });
  });

  it('collects metrics whose labels have no text', async () => {
    const { app, ask, lines } = await threaded(worker(), { metrics: { prometheus: { endpoint: '127.0.0.1:0' } } });
    await ask('odd-label');
    await app.stop();
    expect(lines().filter(({ level }) => level !== 'info')).toEqual([]);
  });

  it('carries a message larger than a batch', async () => {
    const { ask } = await threaded(worker());
    const texts = ['small', 'é'.repeat(2_000_000), 'small again'];
    expect((await Promise.all(texts.map((text) => ask('echo', text)))).map((each) => each.getString(2))).toEqual(texts);
  });

  it('writes every log line in order, however fast they come', async () => {
    const { ask, lines } = await threaded(worker());
    await ask('log', 20_000);
    const logged = lines().filter(({ message }) => message.startsWith('line '));
    expect(logged.map(({ message, proc }) => `${proc} ${message}`)).toEqual(
      logged.map((_, i) => `worker line ${i + 1}`),
    );
    expect(logged).toHaveLength(20_000);
  });

  it('masks by a contract that only a worker serves, on both sides', async () => {
    const { app, lines } = await threaded(worker(), { level: 'debug', payloads: true });
    const request = tvf({ 52: 'open sesame', 41: 'TERM1' });
    const error = await errorOf(app.request('SIGN_IN', request));
    app.get(Logger).info('sent', request);
    expect(error.message).toContain('wrong password ***');
    expect(lines().filter((line) => JSON.stringify(line).includes('TERM1'))).toHaveLength(2);
    expect(JSON.stringify([lines(), error.cause.stack])).not.toContain('sesame');
  });

  it('follows one trace through two workers, and adds up their metrics', async () => {
    const observability = { traces: { stdout: null }, metrics: { stdout: null } };
    const cwd = folderWith({
      'prosa.yml': { observability, ...worker({ threads: 2 }), other: { proc: 'worker', threads: 1 } },
      'data.json': { 1: 'call', 2: 'OTHER' },
    });
    const args = ['--module', fixture('threaded.js'), '--service', 'WORKER', '--count', '4', '--data', 'data.json'];
    const child = spawnNode([prosa, 'inject', ...args], { cwd });
    await child.succeeded();
    const lines = jsonLines(child.stderr);

    const logged = lines.filter(({ message }) => message === 'line 1');
    expect(new Set(logged.map((line) => line.trace_id)).size).toBe(4);
    for (const line of logged) {
      const spans = lines.filter(({ message, trace_id }) => message.startsWith('span ') && trace_id === line.trace_id);
      const chain = [];
      for (let id = line.span_id; id !== undefined; id = chain[0].parent_span_id)
        chain.unshift(spans.find((span) => span.span_id === id));
      expect(chain.map(({ kind, attributes }) => `${kind} ${attributes['prosa.proc']}`)).toEqual([
        'client prosa-inject',
        'server worker',
        'client worker',
        'server other',
      ]);
    }
    const points = (name) => lines.findLast(({ message }) => message === `metric ${name}`).points;
    expect(points('handled')).toEqual(
      expect.arrayContaining(['worker', 'other'].map((proc) => ({ labels: { proc }, value: 4 }))),
    );
    expect(points('prosa_requests_total')).toContainEqual({ labels: { service: 'OTHER', outcome: 'ok' }, value: 4 });
  });
});

describe('loading', () => {
  it('works from an ES module, and leaves nothing to hold the process', async () => {
    expect(await spawnNode([fixture('esm-main.mjs')]).succeeded()).toContain('answered in thread 1');
  });

  it.each([
    [[], 'ECHO'],
    [['--module', fixture('esm-module.mjs')], 'WHERE'],
  ])('works from prosa run %j', async (args, service) => {
    const config = {
      observability: { level: 'debug' },
      stub: { proc: 'stub', service_names: ['ECHO'], threads: 'auto' },
      inj: { proc: 'inj', service_name: service, threads: 1 },
      ...(service === 'WHERE' && { where: { threads: 1 } }),
    };
    const child = spawnNode([prosa, 'run', '-t', '1', ...args], { cwd: folderWith({ 'prosa.yml': config }) });
    await child.waitFor(new RegExp(`response from ${service}`));
    child.signal('SIGINT');
    expect(jsonLines(await child.succeeded()).filter(({ level }) => level === 'warn' || level === 'error')).toEqual([]);
  });

  it.each([
    [{}, 'does not export OneFileModule. Export OneFileModule from a file that starts nothing'],
    [{ STARTS_ALWAYS: '1' }, 'starts an application. Export OneFileModule from a file that starts nothing'],
  ])('names the class and the fix when it cannot (%j)', async (env, text) => {
    const child = spawnNode([fixture('one-file.js')], {
      cwd: folderWith({ 'prosa.yml': { lonely: { threads: 1 } } }),
      env,
    });
    expect(await child.exited).toBe(1);
    expect(child.stdout).toContain('A worker thread cannot load Lonely (processor \\"lonely\\")');
    expect(child.stdout).toContain(text);
  });

  it('says to compile a TypeScript file', async () => {
    const { app, lines } = await threaded(worker(), {}, join(__dirname, 'fixtures/threaded.ts'));
    expect(app.status().procs[0].state).toBe('crashed');
    expect(lines().find(({ level }) => level === 'error').error.message).toContain(
      'pass the compiled file as moduleFile',
    );
  });

  it.each([
    [{ ledger: { proc: 'ledger', threads: 1, runs: () => 1 } }, 'cannot reach a worker thread'],
    [worker({ threads: 129 }), 'worker.threads: makes more than 128 worker threads'],
  ])('refuses a configuration that cannot work (%#)', async (config, text) => {
    await expect(threaded(config)).rejects.toThrow(text);
  });

  it('stops cleanly while its workers are still loading', async () => {
    const file = join(folderWith(), 'log');
    const config = { observability: { logs: { file, stdout: { level: 'off' } } }, ...worker({ threads: 2 }) };
    const app = await ProsaFactory.create(ThreadedModule, { moduleFile: fixture('threaded.js'), config });
    await Promise.all([app.start(), app.stop()]);
    expect(readFileSync(file, 'utf8')).not.toMatch(/Offering|Started|warn|error/);
    expect(await app.stopped).toEqual({ blockedBy: [] });
    expect(app.status().procs[0].state).toBe('stopped');
  });
});
