import { getEventListeners } from 'node:events';
import { answer, defineService, Main, Module, Proc, ProcContext, ProsaFactory, Service } from '@prosa/core';
import { SimpleStringTvf, tvf, TypedTvf } from '@prosa/tvf';
import { config as rxConfig, delay, firstValueFrom, NEVER, Subject, take, tap, toArray } from 'rxjs';
import { Pay } from '../fixtures/puppet';
import { errorOf } from '../support/outcome';
import { procThat, start, stateOf } from '../support/testing-app';

const echo = procThat('echo', (ctx) => ctx.serve('ECHO').pipe(answer((request) => request)));
const idle = procThat('idle', () => NEVER);

/** Starts `idle` beside the given processors, and gives its context. */
async function withContext(procs = [echo], config = {}) {
  let ctx: ProcContext;
  const app = await start({ procs: [...procs, procThat('idle', (given) => ((ctx = given), NEVER))] }, config);
  return { app, ctx };
}

describe('send', () => {
  it('returns the id before the outcome arrives, even from a synchronous provider or a refusal', async () => {
    const { ctx } = await withContext();
    const seen = [];
    ctx.responses$.subscribe((msg) => seen.push(msg));
    ctx.errors$.subscribe((msg) => seen.push(msg));
    const ids = [ctx.send('ECHO', tvf({ 1: 'a' })), ctx.send('NOBODY', tvf({}))];
    expect(seen).toEqual([]);
    await firstValueFrom(ctx.errors$);
    expect(seen).toMatchObject([
      { type: 'response', id: ids[0], service: 'ECHO', data: tvf({ 1: 'a' }) },
      { type: 'error', id: ids[1], service: 'NOBODY', error: { kind: 'unreachable' } },
    ]);
  });

  it('logs an error that nobody listens for', async () => {
    const { app, ctx } = await withContext();
    ctx.send('NOBODY', tvf({}));
    await app.request('ECHO', tvf({}));
    expect(app.logs.at(-1)).toMatchObject({ level: 'warn', proc: 'idle', message: expect.stringContaining('NOBODY') });
  });
});

describe('request', () => {
  it.each([
    ['data that is no TVF', ['ECHO', { 1: 'a' }], 'expected a Tvf'],
    ['no service', [undefined, tvf({})], 'circular import'],
    ['an endless timeout', ['ECHO', tvf({}), { timeout: Infinity }], 'finite'],
    ['a timeout that is no number', ['ECHO', tvf({}), { timeout: NaN }], 'finite'],
    ['negative retries', ['ECHO', tvf({}), { retries: -1 }], 'retries'],
    ['a field of the wrong type', [Pay, { pan: '1', amount: -1 }], 'amount'],
  ])('refuses %s as undelivered', async (_, args, text) => {
    const { app } = await withContext();
    const error = await errorOf(app.request(...args));
    expect(error).toMatchObject({ kind: 'protocol', delivered: false, message: expect.stringContaining(text) });
    expect(app.status().inFlight).toBe(0);
  });

  it('does not deliver with no time left or an aborted signal', async () => {
    const { app } = await withContext();
    for (const options of [{ timeout: 0 }, { signal: AbortSignal.abort() }]) {
      expect(await errorOf(app.request('ECHO', tvf({}), options))).toMatchObject({ kind: 'timeout', delivered: false });
    }
    expect(app.requests('ECHO')).toEqual([]);
  });

  it('holds one listener on a shared signal, and none afterwards', async () => {
    const held = [];
    const { app } = await withContext([procThat('p', (ctx) => ctx.serve('S').pipe(tap((msg) => held.push(msg))))]);
    const { signal } = new AbortController();
    const requests = Array.from({ length: 50 }, () => app.request('S', tvf({}), { signal }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    for (const msg of held) msg.reply(msg.data);
    await Promise.all(requests);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });

  it('lets timers fire while a caller loops on a synchronous service', async () => {
    const { app } = await withContext();
    let fired = false;
    setTimeout(() => (fired = true), 1);
    for (let i = 0; !fired && i < 200_000; i++) await app.request('ECHO', tvf({}));
    expect(fired).toBe(true);
  });

  it("uses request_timeout, and frees a raw handler's slot at the deadline", async () => {
    jest.useFakeTimers();
    const silent = procThat('silent', (ctx) => ctx.serve('S'));
    const { app } = await withContext([silent], { request_timeout: '3s', silent: { max_pending: 1 } });
    for (let i = 0; i < 2; i++) {
      const outcome = errorOf(app.request('S', tvf({})));
      await jest.advanceTimersByTimeAsync(2999);
      expect(app.status().inFlight).toBe(1);
      await jest.advanceTimersByTimeAsync(1);
      expect(await outcome).toMatchObject({ kind: 'timeout', delivered: true });
    }
  });

  it('keeps retries within the first deadline, and ends in the last error', async () => {
    jest.useFakeTimers();
    const { app } = await withContext();
    const outcome = errorOf(app.request('NOBODY', tvf({}), { retries: 1000, timeout: 450 }));
    await jest.advanceTimersByTimeAsync(450);
    expect(await outcome).toMatchObject({ kind: 'unreachable', delivered: false });
  });

  it("does not repeat on the caller's word when the provider's definition is not idempotent", async () => {
    @Service(defineService('DEBIT', TypedTvf, TypedTvf))
    class Ledger {
      handle(): never {
        throw new Error('after the write');
      }
    }
    const app = await start({ providers: [Ledger] });
    await errorOf(
      app.request(defineService('DEBIT', TypedTvf, TypedTvf, { idempotent: true }), tvf({}), { retries: 2 }),
    );
    expect(app.requests('DEBIT')).toHaveLength(1);
  });

  it('is refused to code that outlives its run', async () => {
    const { app, ctx } = await withContext();
    app.crash('idle');
    await firstValueFrom(ctx.responses$.pipe(toArray()));
    expect(await errorOf(ctx.request('ECHO', tvf({})))).toMatchObject({ kind: 'unreachable', delivered: false });
  });
});

describe('serve', () => {
  it('is an error to subscribe to twice, but can be subscribed to again after leaving', async () => {
    const { app, ctx } = await withContext();
    const first = ctx.serve('S').subscribe();
    await expect(firstValueFrom(ctx.serve('S'))).rejects.toThrow('idle already serves S');
    expect(app.status().services).toContainEqual({ name: 'S', providers: ['idle'] });
    first.unsubscribe();
    expect(app.status().services.map(({ name }) => name)).toEqual(['ECHO']);
    ctx.serve('S').subscribe((msg) => msg.reply(msg.data));
    await app.request('S', tvf({}));
  });

  it('keeps the first answer to a request', async () => {
    const { app, ctx } = await withContext();
    ctx.serve('S').subscribe((msg) => {
      msg.reply(tvf({ 1: 'first' }));
      msg.reply(tvf({ 1: 'second' }));
      msg.fail(new Error('third'));
    });
    expect((await app.request('S', tvf({}))).getString(1)).toBe('first');
    expect(app.status().inFlight).toBe(0);
  });

  it('lets a service call itself without growing the stack', async () => {
    const countdown = (request, msg) => {
      const left = request.getInteger(1);
      return left === 0 ? request : msg.request('S', tvf({ 1: left - 1 }));
    };
    const app = await start({ procs: [procThat('p', (ctx) => ctx.serve('S').pipe(answer(countdown)))] });
    expect((await app.request('S', tvf({ 1: 9000 }))).getInteger(1)).toBe(0);
  });

  it('stops the processor only after the handlers that began have answered', async () => {
    const once = procThat('p', (ctx) =>
      ctx.serve('S').pipe(
        take(1),
        answer((request) => new Promise((resolve) => setImmediate(resolve, request))),
      ),
    );
    const app = await start({ procs: [once] });
    await app.request('S', tvf({}));
    expect(stateOf(app, 'p').state).toMatch(/^stop/);
  });

  it('does not run a handler for a request that expired in an operator', async () => {
    jest.useFakeTimers();
    const handler = jest.fn();
    const app = await start({ procs: [procThat('p', (ctx) => ctx.serve('S').pipe(delay(100), answer(handler)))] });
    const outcome = errorOf(app.request('S', tvf({}), { timeout: 50 }));
    await jest.advanceTimersByTimeAsync(200);
    expect(await outcome).toMatchObject({ kind: 'timeout' });
    expect(handler).not.toHaveBeenCalled();
  });

  it('logs a throw in a bare subscriber, whose request ends at its deadline', async () => {
    const { app, ctx } = await withContext();
    ctx.serve('S').subscribe(() => {
      throw new Error('careless');
    });
    expect(await errorOf(app.request('S', tvf({}), { timeout: 50 }))).toMatchObject({ kind: 'timeout' });
    expect(app.logs).toContainEqual(
      expect.objectContaining({ level: 'error', fields: { error: expect.objectContaining({ message: 'careless' }) } }),
    );
    await app.stop();
    expect(rxConfig.onUnhandledError).toBeNull();
  });
});

describe('streams', () => {
  it('shows every kind of message on messages$, which offers nothing', async () => {
    const { app, ctx } = await withContext();
    const messages = firstValueFrom(ctx.messages$.pipe(toArray()));
    expect(app.status().services).toHaveLength(1);
    ctx.serve('S').subscribe((msg) => msg.reply(msg.data));
    ctx.send('S', tvf({}));
    ctx.send('NOBODY', tvf({}));
    await firstValueFrom(ctx.errors$);
    await app.stop();
    const types = (await messages).map(({ type }) => type);
    expect(types[0]).toBe('service');
    expect(types.filter((type) => type !== 'service')).toEqual(['request', 'response', 'error', 'shutdown']);
  });

  it('gives the current table first, then each change', async () => {
    const { ctx } = await withContext();
    const tables = firstValueFrom(ctx.services$.pipe(take(2), toArray()));
    ctx.serve('S').subscribe();
    expect((await tables).map((table) => [...table.keys()])).toEqual([['ECHO'], ['ECHO', 'S']]);
  });

  it('replays shutdown$ to a late subscriber', async () => {
    const { app, ctx } = await withContext();
    await app.stop();
    expect(await firstValueFrom(ctx.shutdown$.pipe(toArray()))).toHaveLength(1);
  });

  it("makes messages of the module's TVF class, and finds contracts by name", async () => {
    const app = await start({ procs: [idle], tvf: SimpleStringTvf, contracts: [Pay] });
    expect(app.get(ProcContext).createTvf()).toBeInstanceOf(SimpleStringTvf);
    expect(app.get(Main).contract('PAY')).toBe(Pay);
  });
});

describe('while starting', () => {
  const slowStart = async () => {
    const gate = new Subject<void>();
    @Proc({ name: 'slow' })
    class Slow {
      constructor(private readonly ctx: ProcContext) {}
      onStart = () => opened;
      run = () => this.ctx.serve('S').pipe(answer((request) => request));
    }
    @Module({ procs: [Slow] })
    class App {}
    const opened = firstValueFrom(gate);
    const app = await ProsaFactory.create(App, { config: { observability: { level: 'off' } } });
    const started = app.start();
    return { app, finish: () => (gate.next(), started) };
  };

  it('holds a request until its service appears, and fails the rest once all have started', async () => {
    const { app, finish } = await slowStart();
    const served = app.request('S', tvf({ 1: 'early' }));
    const orphan = errorOf(app.request('NOBODY', tvf({}), { timeout: 600_000 }));
    await finish();
    expect((await served).getString(1)).toBe('early');
    expect(await orphan).toMatchObject({ kind: 'unreachable', delivered: false });
    await app.stop();
  });

  it('holds it no longer than its deadline, and holds only so many', async () => {
    const { app, finish } = await slowStart();
    const late = await errorOf(app.request('S', tvf({}), { timeout: 20 }));
    expect(late).toMatchObject({ kind: 'unreachable', delivered: false });
    const held = Array.from({ length: 10_000 }, () => app.request('S', tvf({})));
    expect(await errorOf(app.request('S', tvf({})))).toMatchObject({ kind: 'overloaded' });
    await finish();
    await Promise.all(held);
    await app.stop();
  });
});
