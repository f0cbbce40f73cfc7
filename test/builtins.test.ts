import { BuiltinsModule, InjProc, StubProc } from '@prosa/builtins';
import { answer, ConfigError, ServiceError } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { tvf } from '@prosa/tvf';
import { switchMap, timer } from 'rxjs';
import { procThat, start, stateOf } from './support/testing-app';

const advance = (ms) => jest.advanceTimersByTimeAsync(ms);
const builtins = (procs = []) => TestingModule.create({ imports: [BuiltinsModule], procs });
const injecting = (handler, settings = {}, module = builtins()) =>
  start(module.mockService('S', handler), { inj: { proc: 'inj', service_name: 'S', ...settings } });
const after = (ms) => (request) => new Promise((resolve) => setTimeout(resolve, ms, request));

beforeEach(() => void jest.useFakeTimers());

describe('stub', () => {
  it('echoes each of its services, and lives with none', async () => {
    const app = await start(builtins([StubProc]), { s: { proc: 'stub', service_names: ['A', 'B'] } });
    for (const service of ['A', 'B'])
      expect(await app.request(service, tvf({ 1: service }))).toEqual(tvf({ 1: service }));
    expect(stateOf(app, 'stub').state).toBe('running');
  });

  it('echoes after 100 ms with the async adaptor, many at a time', async () => {
    const app = await start(builtins(), {
      s: { proc: 'stub', adaptor: 'StubAsyncParotAdaptor', service_names: ['A'] },
    });
    const responses = Promise.all([1, 2, 3].map((n) => app.request('A', tvf({ 1: n }))));
    await advance(99);
    expect(app.status().inFlight).toBe(3);
    await advance(1);
    expect((await responses).map((response) => response.getInteger(1))).toEqual([1, 2, 3]);
  });
});

describe('injector', () => {
  it('needs a service name', async () => {
    await expect(start(builtins([InjProc]))).rejects.toThrow(ConfigError);
  });

  it('waits for its service, then sends DUMMY five times a second', async () => {
    const late = procThat('late', (ctx) =>
      timer(5000).pipe(switchMap(() => ctx.serve('S').pipe(answer((data) => data)))),
    );
    const app = await start(builtins([late]), { inj: { proc: 'inj', service_name: 'S' } });
    await advance(5000 + 1999);
    expect(app.requests('S')).toEqual(Array(10).fill(tvf({ 1: 'DUMMY' })));
    expect(app.logs.filter(({ level }) => level === 'warn')).toEqual([]);
  });

  it('keeps no more than max_concurrents_send unanswered', async () => {
    const app = await injecting(after(1000), { max_speed: 1000, max_concurrents_send: 3 });
    await advance(999);
    expect(app.requests('S')).toHaveLength(3);
    await advance(500);
    expect(app.requests('S')).toHaveLength(6);
  });

  it.each(['timeout', 'unreachable', 'overloaded'])('cools down for timeout_threshold after %s', async (kind) => {
    const app = await injecting(() => Promise.reject(new ServiceError(kind)), { timeout_threshold: '2s' });
    await advance(1999);
    expect(app.requests('S')).toHaveLength(1);
    await advance(1);
    expect(app.requests('S')).toHaveLength(2);
  });

  it.each(['protocol', 'internal'])('stops for good after %s', async (kind) => {
    const app = await injecting(() => Promise.reject(new ServiceError(kind)));
    await advance(60_000);
    expect(app.requests('S')).toHaveLength(1);
    expect(stateOf(app, 'inj')).toMatchObject({ state: 'crashed', restarts: 0 });
  });

  it('gives its adaptor each response, also those in flight at shutdown, before terminating it', async () => {
    const events = [];
    let built = 0;
    const adaptor = {
      buildTransaction: () => tvf({ 1: ++built }),
      processResponse: (response, service) => events.push(`${service} ${response.getInteger(1)}`),
      terminate: () => events.push('terminate'),
    };
    const app = await injecting(after(150), {}, builtins().overrideAdaptor('inj').useValue(adaptor));
    await advance(250);
    const stopping = app.stop();
    await advance(1000);
    await stopping;
    expect(events).toEqual(['S 1', 'S 2', 'terminate']);
    expect(jest.getTimerCount()).toBe(0);
  });

  it('stops at once while it waits for its service', async () => {
    const app = await start(builtins(), { inj: { proc: 'inj', service_name: 'S' } });
    await app.stop();
    expect(await app.stopped).toEqual({ blockedBy: [] });
  });
});
