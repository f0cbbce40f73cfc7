import { setTimeout as sleep } from 'node:timers/promises';
import { answer, defineService, ProcContext, Service, ServiceError } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { tvf, TypedTvf } from '@prosa/tvf';
import { firstValueFrom, forkJoin, NEVER, throwError, toArray } from 'rxjs';
import { errorOf } from './support/outcome';
import { procThat, start } from './support/testing-app';

const serving = (service, handler, name = 'p') => procThat(name, (ctx) => ctx.serve(service).pipe(answer(handler)));
const warnings = (app) => app.logs.filter(({ level }) => level === 'warn').map(({ message }) => message);

/** Starts the processors beside a caller, whose context it gives. */
async function withCaller(procs, config = {}) {
  let ctx: ProcContext;
  const app = await start({ procs: [...procs, procThat('caller', (given) => ((ctx ??= given), NEVER))] }, config);
  return { app, ctx };
}

describe('a handler that outlives its request', () => {
  it('finishes, with its onward calls, before anything is torn down', async () => {
    const steps = [];
    @Service('TRANSFER')
    class Transfer {
      constructor(private readonly ctx: ProcContext) {}
      async handle(request, msg) {
        msg.reply(request);
        await sleep(30);
        steps.push((await this.ctx.request('CREDIT', tvf({ 1: 'credited' }))).getString(1));
      }
      onStop = () => steps.push('onStop');
    }
    const app = await start({ providers: [Transfer], procs: [serving('CREDIT', (request) => request)] });
    await app.request('TRANSFER', tvf({}));
    await app.stop();
    expect(steps).toEqual(['credited', 'onStop']);
  });

  it('is named if it never ends', async () => {
    const app = await start({ procs: [serving('S', () => new Promise(() => undefined))] });
    await errorOf(app.request('S', tvf({}), { timeout: 5 }));
    await app.stop();
    expect(warnings(app)).toEqual(['Stopping while 1 handlers are still running']);
  });

  it('has its failure logged, unless it only gave up', async () => {
    const handler = async (request, { signal }) => {
      await sleep(20, undefined, request.isEmpty() ? { signal } : {});
      throw new ServiceError('internal', 'debited, but the credit failed');
    };
    const app = await start({ procs: [serving('S', handler)] });
    await Promise.all([tvf({}), tvf({ 1: 1 })].map((request) => errorOf(app.request('S', request, { timeout: 5 }))));
    await app.stop();
    expect(warnings(app)).toEqual(['S failed request 2 after it had ended']);
  });

  it('gives no late response to a request that a retry has answered', async () => {
    const Lookup = defineService('LOOKUP', TypedTvf, TypedTvf, { idempotent: true });
    const held = [];
    const stuck = serving(Lookup, (request) => new Promise((resolve) => held.push(() => resolve(request))), 'a');
    const { app, ctx } = await withCaller([stuck, serving(Lookup, (request) => request, 'b')]);
    const late = firstValueFrom(ctx.lateResponses$.pipe(toArray()));
    const response = ctx.request(Lookup, tvf({}), { retries: 1 });
    app.crash('a', new Error('fatal'));
    await response;
    held[0]();
    await app.stop();
    expect(await late).toEqual([]);
  });
});

it('logs the response to a send whose sender has restarted', async () => {
  const { app, ctx } = await withCaller([serving('S', (request) => sleep(20, request))]);
  const id = ctx.send('S', tvf({}));
  app.crash('caller');
  await app.stop();
  expect(warnings(app)).toContain(`S answered request ${id} after the run that sent it had ended`);
});

it('offers nothing for a subscriber that has already left', async () => {
  const { app, ctx } = await withCaller([]);
  forkJoin([throwError(() => new Error('early')), ctx.serve('S')]).subscribe({ error: () => undefined });
  expect(app.status().services).toEqual([]);
});

it('lets the event loop turn while a handler refills its own queue', async () => {
  let [handled, handledAtTurn] = [0, 0];
  const refilling = procThat('p', (ctx) =>
    ctx.serve('S').pipe(answer((request) => (++handled < 20_000 && ctx.send('S', request), request))),
  );
  const app = await start({ procs: [refilling] });
  setImmediate(() => (handledAtTurn = handled));
  await app.request('S', tvf({}));
  await app.stop();
  expect([handled, handledAtTurn < 10_000]).toEqual([20_000, true]);
});

it('cancels a chain of thousands of onward calls', async () => {
  let reachedBottom;
  const bottom = new Promise<AbortSignal>((resolve) => (reachedBottom = resolve));
  const descend = (request, msg) => {
    const left = request.getInteger(1);
    return left > 0
      ? msg.request('S', tvf({ 1: left - 1 }))
      : (reachedBottom(msg.signal), sleep(1e6, request, { signal: msg.signal }));
  };
  const app = await start({ procs: [serving('S', descend)] });
  const controller = new AbortController();
  const outcome = errorOf(app.request('S', tvf({ 1: 8000 }), { signal: controller.signal }));
  const signal = await bottom;
  controller.abort();
  expect([(await outcome).kind, signal.aborted, app.status().inFlight]).toEqual(['timeout', true, 0]);
});

describe('stop', () => {
  it('does not wait for retries to a service that is gone', async () => {
    const app = await start({});
    const outcome = errorOf(app.request('NOBODY', tvf({}), { retries: 1000, timeout: 600_000 }));
    await app.stop();
    expect([(await outcome).kind, await app.stopped]).toEqual(['unreachable', { blockedBy: [] }]);
  });

  it('refuses the calls that a forced stop sets off', async () => {
    const outcomes = [];
    const reversing = procThat('reversing', async (ctx) => {
      await ctx.request('S', tvf({})).catch(() => undefined);
      outcomes.push(await ctx.request('S', tvf({}), { retries: 9 }).catch((error) => error.delivered));
    });
    const app = await start(
      { procs: [procThat('silent', (ctx) => ctx.serve('S')), reversing] },
      { shutdown_timeout: 20 },
    );
    await app.stop();
    expect([outcomes, app.status().inFlight]).toEqual([[false], 0]);
  });

  it('ends a run that reads messages$ to its end', async () => {
    const app = await start({ procs: [procThat('p', (ctx) => ctx.messages$.forEach(() => undefined))] });
    await app.stop();
    expect(await app.stopped).toEqual({ blockedBy: [] });
  });

  it('logs a throw in a subscriber of shutdown$', async () => {
    const { app, ctx } = await withCaller([]);
    ctx.shutdown$.subscribe(() => JSON.parse('{'));
    await app.stop();
    expect(app.logs.filter(({ message }) => message.includes('RxJS'))).toHaveLength(1);
  });

  it('ends under fake timers that nobody advances', async () => {
    jest.useFakeTimers();
    const app = await start(TestingModule.create({}).mockService('S', () => new Promise(() => undefined)));
    const outcome = errorOf(app.request('S', tvf({})));
    await app.stop();
    expect(await outcome).toMatchObject({ kind: 'internal', delivered: true });
  });
});

it('says why a processor that subscribes and returns nothing has stopped', async () => {
  const app = await start({ procs: [procThat('p', (ctx) => void ctx.serve('S').subscribe())] });
  expect(warnings(app)).toEqual([expect.stringContaining('Return the Observable from run()')]);
});
