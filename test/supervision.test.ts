import { Adaptor, answer, InjectAdaptor, Main, Proc, ProcContext, ProcError, ServiceError } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { tvf } from '@prosa/tvf';
import { EMPTY, firstValueFrom, NEVER, takeUntil, throwError } from 'rxjs';
import { procThat, start, stateOf } from './support/testing-app';

const recoverable = (options = {}) => new ProcError('link lost', { recoverable: true, ...options });
const never = () => new Promise(() => undefined);
const advance = (ms) => jest.advanceTimersByTimeAsync(ms);

/** A processor and an adaptor that note each step, and then do what `hooks` says for it. */
function traced(hooks = {}) {
  const steps = [];
  const step = (name, ...args) => (steps.push(name), hooks[name]?.(...args));
  @Proc({ name: 'p', adaptor: 'TracedAdaptor' })
  class Traced {
    constructor(
      readonly ctx: ProcContext,
      @InjectAdaptor() readonly adaptor,
    ) {}
    onStart = () => step('onStart');
    run = () => step('run', this.ctx) ?? NEVER;
    onStop = () => step('onStop');
    dispose = () => step('dispose proc');
  }
  @Adaptor({ for: Traced })
  class TracedAdaptor {
    init = () => step('init');
    terminate = () => step('terminate');
    dispose = () => step('dispose adaptor');
  }
  return { steps, Traced, module: { procs: [Traced], providers: [TracedAdaptor] } };
}
const LIFE = ['init', 'onStart', 'run', 'onStop', 'terminate', 'dispose proc', 'dispose adaptor'];

beforeEach(() => void jest.useFakeTimers());

describe('restarts', () => {
  const flaky = async (config, fail) => {
    const starts = [];
    const proc = procThat('p', () => (starts.push(performance.now()), fail(starts.length) ?? NEVER));
    const app = await start({ procs: [proc] }, { p: config });
    return { app, gaps: () => starts.slice(1).map((at, i) => at - starts[i]) };
  };

  it('waits twice as long each time, up to the maximum', async () => {
    const { app, gaps } = await flaky({ proc_max_restart_period: 0.3 }, () => throwError(recoverable));
    expect(stateOf(app, 'p')).toEqual({ name: 'p', state: 'restarting', restarts: 0 });
    await advance(950);
    expect(gaps()).toEqual([50, 100, 200, 300, 300]);
    expect(stateOf(app, 'p').restarts).toBe(5);
  });

  it('goes back to the shortest delay after a healthy run', async () => {
    const { app, gaps } = await flaky({}, (run) => (run < 4 ? Promise.reject(recoverable()) : undefined));
    await advance(350 + 10_000);
    app.crash('p');
    await advance(50);
    expect(gaps()).toEqual([50, 100, 200, 10_050]);
    expect(stateOf(app, 'p').state).toBe('running');
  });

  it('waits as long as retryAfter asks', async () => {
    const { gaps } = await flaky({}, (run) =>
      run === 1 ? Promise.reject(recoverable({ retryAfter: 777 })) : undefined,
    );
    await advance(1000);
    expect(gaps()).toEqual([777]);
  });

  const network = (code) => Object.assign(new Error(code), { code });
  it.each([
    ['a reset connection', network('ECONNRESET'), 'restarting'],
    ['a wrapped refusal', new TypeError('fetch failed', { cause: network('ECONNREFUSED') }), 'restarting'],
    ['refusals on both address families', new AggregateError([network('ECONNREFUSED')]), 'restarting'],
    ['a port in use', network('EADDRINUSE'), 'crashed'],
    ['an unknown error', new Error('bug'), 'crashed'],
    ['a thrown string', 'bug', 'crashed'],
    ['nothing at all', undefined, 'crashed'],
    ['a failed request', new ServiceError('internal', 'x', { cause: network('EPIPE') }), 'crashed'],
    ['a fatal ProcError', new ProcError('x', { recoverable: false, cause: network('EPIPE') }), 'crashed'],
  ])('decides what %s means', async (_, error, state) => {
    const app = await start({ procs: [procThat('p', () => throwError(() => error)), procThat('other', () => NEVER)] });
    expect(app.status().procs.map((proc) => proc.state)).toEqual([state, 'running']);
  });

  it('cleans up, then builds a fresh processor and adaptor', async () => {
    const { steps, Traced, module } = traced();
    const app = await start(module);
    const first = app.get(Traced);
    app.crash('p');
    await advance(50);
    expect(steps).toEqual([...LIFE, 'init', 'onStart', 'run']);
    expect(app.get(Traced)).not.toBe(first);
    expect(app.get(Traced).adaptor).not.toBe(first.adaptor);
    expect(app.get(Traced).ctx).not.toBe(first.ctx);
  });

  it('does not restart during shutdown', async () => {
    const { steps, module } = traced();
    const app = await start(module);
    app.crash('p');
    await app.stop();
    await advance(1000);
    expect(steps).toEqual(LIFE);
    expect(stateOf(app, 'p')).toMatchObject({ state: 'stopped', restarts: 0 });
  });

  it('publishes each state on procs$', async () => {
    const app = await start(traced().module);
    const states = [];
    app.get(Main).procs$.subscribe(([{ state, restarts }]) => states.push(`${state} ${restarts}`));
    app.crash('p');
    await advance(50);
    await app.stop();
    expect([...new Set(states)]).toEqual([
      'running 0',
      'restarting 0',
      'restarting 1',
      'running 1',
      'stopping 1',
      'stopped 1',
    ]);
  });
});

describe('a run', () => {
  it.each([
    ['Observable', () => EMPTY],
    ['promise', () => Promise.resolve()],
    ['promise of an Observable', () => Promise.resolve(EMPTY)],
  ])('stops its processor when its %s ends', async (_, run) => {
    const { steps, module } = traced({ run });
    const app = await start(module);
    await advance(1000);
    expect(steps).toEqual(LIFE);
    expect(stateOf(app, 'p').state).toBe('stopped');
  });

  it('undoes only the hooks that succeeded', async () => {
    const { steps, module } = traced({ onStart: () => Promise.reject(new Error('no')) });
    const app = await start(module);
    await advance(0);
    expect(steps).toEqual(['init', 'onStart', 'terminate', 'dispose proc', 'dispose adaptor']);
    expect(stateOf(app, 'p').state).toBe('crashed');
  });

  it('fails at start_timeout, and still closes what the slow hook opens later', async () => {
    const { steps, module } = traced({ init: () => new Promise((resolve) => setTimeout(resolve, 1020)) });
    const starting = start(module, { start_timeout: '1s' });
    await advance(1000);
    const app = await starting;
    expect(stateOf(app, 'p').state).toBe('restarting');
    expect(app.logs.at(-1).fields.error.message).toBe('init() did not finish within start_timeout (1000 ms)');
    await advance(30);
    expect(steps).toEqual(['init', 'dispose proc', 'dispose adaptor', 'terminate']);
  });

  it('starts processors side by side', async () => {
    const slow = () => traced({ init: () => new Promise((resolve) => setTimeout(resolve, 100)) }).Traced;
    const starting = start({ procs: ['a', 'b', 'c'].map((name) => ({ name, proc: slow() })) });
    await advance(100);
    expect((await starting).status().procs.map(({ state }) => state)).toEqual(['running', 'running', 'running']);
  });
});

describe('stopping', () => {
  it('announces, awaits run, then calls each hook once, and leaves no timer', async () => {
    const { steps, module } = traced({
      run: async (ctx) => {
        await firstValueFrom(ctx.shutdown$);
        await new Promise((resolve) => setTimeout(resolve, 500));
        steps.push('run ended');
      },
    });
    const app = await start(module);
    const stops = Promise.all([app.stop(), app.stop()]);
    await advance(500);
    await stops;
    expect(steps).toEqual(LIFE.toSpliced(3, 0, 'run ended'));
    expect(jest.getTimerCount()).toBe(0);
    await expect(app.start()).rejects.toThrow('has stopped');
  });

  it('goes on past a hook that throws', async () => {
    const { steps, module } = traced({ onStop: () => Promise.reject(new Error('careless')) });
    const app = await start(module);
    await app.stop();
    expect(steps).toEqual(LIFE);
    expect(app.logs).toContainEqual(expect.objectContaining({ level: 'error', message: 'onStop() failed' }));
  });

  it('lets a begun request finish when run ends on shutdown$', async () => {
    const slowly = (request) => new Promise((resolve) => setTimeout(resolve, 100, request));
    const app = await start({
      procs: [procThat('p', (ctx) => ctx.serve('S').pipe(answer(slowly), takeUntil(ctx.shutdown$)))],
    });
    const outcomes = Promise.all([app.request('S', tvf({ 1: 'kept' })), app.stop()]);
    await advance(100);
    expect((await outcomes)[0].getString(1)).toBe('kept');
  });

  it('keeps services for a call made on the outcome of the last one', async () => {
    const replies = [];
    const caller = procThat('caller', async (ctx) => {
      await firstValueFrom(ctx.shutdown$);
      for (const step of ['flush', 'sign off']) replies.push(await ctx.request('S', tvf({ 1: step })));
    });
    const slowly = (request) => new Promise((resolve) => setTimeout(resolve, 10, request));
    const app = await start(TestingModule.create({ procs: [caller] }).mockService('S', slowly));
    const stopping = app.stop();
    await advance(20);
    await stopping;
    expect(replies).toHaveLength(2);
  });

  it.each(['run', 'onStop', 'terminate'])('names a %s that never returns, and still ends', async (hook) => {
    const { steps, module } = traced({ [hook]: never });
    const app = await start(module, { shutdown_timeout: '1s' });
    const stopping = app.stop();
    await advance(0);
    await advance(1000);
    await stopping;
    expect(await app.stopped).toEqual({ blockedBy: [`p: ${hook}() has not returned`] });
    expect(steps).toEqual(LIFE);
    expect(stateOf(app, 'p').state).toBe('stopped');
    expect(jest.getTimerCount()).toBe(0);
  });
});
