import { BuiltinsModule } from '@prosa/builtins';
import { answer, Main, ProcError, type RequestMsg } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { filter, firstValueFrom, ignoreElements, NEVER, tap } from 'rxjs';
import { errorOf } from '../support/outcome';
import { metricsUrl, scrape, served } from '../support/scrape';
import { procThat, start } from '../support/testing-app';

const restarted = (app) =>
  firstValueFrom(app.get(Main).procs$.pipe(filter(([proc]) => proc.restarts === 1 && proc.state === 'running')));

it('returns its gauges to 0, and counts each request once, after successes, refusals, timeouts and a crash', async () => {
  const held: RequestMsg[] = [];
  const desk = procThat('desk', (ctx) =>
    ctx.serve('DESK').pipe(
      tap((msg) => (msg.data.contains(1) ? held.push(msg) : msg.reply(msg.data))),
      ignoreElements(),
    ),
  );
  const app = await start({ procs: [desk] }, { observability: served, desk: { max_pending: 5, max_concurrency: 2 } });
  const outcomes: Promise<string>[] = [];
  const send = (count, data, options = {}, service = 'DESK') => {
    const outcome = () =>
      app.request(service, data, options).then(
        () => 'ok',
        ({ kind }) => kind,
      );
    outcomes.push(...Array.from({ length: count }, outcome));
    return Promise.all(outcomes);
  };
  const gauges = async () => {
    const { sum } = await scrape(app);
    return ['prosa_requests_in_flight', 'prosa_inbox_running', 'prosa_inbox_depth'].map((name) => sum(name));
  };

  await send(10, tvf({}));
  await send(2, 'not a message');
  await send(3, tvf({}), {}, 'NOBODY');
  await send(4, tvf({ 1: 1 }), { timeout: 100 });
  held[0].reply(tvf({}));
  const ended = send(8, tvf({ 1: 1 }));
  expect(await gauges()).toEqual([5, 2, 3]);
  app.crash('desk');
  const kinds = await ended;
  await restarted(app);

  expect(await gauges()).toEqual([0, 0, 0]);
  const { sum } = await scrape(app);
  const expected = { ok: 10, protocol: 2, unreachable: 6, timeout: 4, overloaded: 3, internal: 2 };
  for (const [outcome, count] of Object.entries(expected)) {
    expect([outcome, sum('prosa_requests_total', { outcome })]).toEqual([outcome, count]);
    expect(kinds.filter((kind) => kind === outcome)).toHaveLength(count);
  }
  expect([sum('prosa_requests_total'), sum('prosa_request_duration_seconds_count')]).toEqual([27, 27]);
  expect(sum('prosa_late_responses_total', { service: 'DESK' })).toBe(1);
});

it('gives the services that nobody offers one label between them', async () => {
  const app = await start({}, { observability: served });
  for (let n = 0; n < 3000; n++) await errorOf(app.request(`GUESS_${n}`, tvf({})));
  const { text, sum } = await scrape(app);
  expect(text).not.toContain('GUESS');
  expect(sum('prosa_requests_total', { service: '_other', outcome: 'unreachable' })).toBe(3000);
});

it('gives at most 2,000 services a label', async () => {
  const many = procThat('many', (ctx) => {
    for (let n = 0; n < 2100; n++)
      ctx
        .serve(`S${n}`)
        .pipe(answer((request) => request))
        .subscribe();
    return NEVER;
  });
  const app = await start({ procs: [many] }, { observability: served });
  await app.request('S2099', tvf({}));
  const { values, sum } = await scrape(app);
  expect(values('prosa_requests_total')).toHaveLength(2001);
  expect(sum('prosa_requests_total', { service: '_other' })).toBe(1);
});

it('shows restarts, stops and crashes, and the providers of each service', async () => {
  const stub = { proc: 'stub', service_names: ['ECHO'] };
  const config = { observability: served, a: stub, b: stub, c: stub, d: { ...stub, service_names: ['GONE'] } };
  const app = await start({ imports: [BuiltinsModule], procs: [procThat('done', () => Promise.resolve())] }, config);
  app.crash('d', new ProcError('fatal', { recoverable: false }));
  app.crash('a');
  await firstValueFrom(app.get(Main).procs$.pipe(filter(([, a]) => a.restarts === 1 && a.state === 'running')));
  const { sum, values } = await scrape(app);
  expect(['done', 'a', 'b', 'd'].map((title) => sum('prosa_processors', { type: 'node', title }))).toEqual([
    -1, 1, 0, -2,
  ]);
  expect(['ECHO', 'GONE'].map((id) => sum('prosa_services', { type: 'node', id }))).toEqual([3, 0]);
  expect(values('prosa_services', { type: 'link' })).toEqual([1, 1, 1]);
});

it("keeps a user's counter across a restart, and drops the old run's gauge", async () => {
  const counting = procThat('counting', (ctx) => {
    ctx.meter.createCounter('runs').add(1);
    ctx.meter.createObservableGauge('level').addCallback((result) => result.observe(7));
    ctx.meter.createObservableGauge('broken').addCallback(() => Promise.reject(new Error('no reading')));
    return NEVER;
  });
  const app = await start({ procs: [counting] }, { observability: served });
  app.crash('counting');
  await restarted(app);
  const { values } = await scrape(app);
  expect([values('runs_total', { proc: 'counting' }), values('level')]).toEqual([[2], [7]]);
});

it("counts an injector's failures under the error's code", async () => {
  const refusing = procThat('refusing', (ctx) => ctx.serve('PAY').pipe(answer((request) => request.getBuffer(99))));
  const config = { observability: served, inj: { proc: 'inj', service_name: 'PAY' } };
  const app = await start({ imports: [BuiltinsModule], procs: [refusing] }, config);
  await firstValueFrom(app.get(Main).procs$.pipe(filter(([, inj]) => inj.state !== 'running')));
  const labels = { proc: 'inj', service: 'PAY', err_code: '3' };
  expect((await scrape(app)).sum('prosa_inj_request_duration_count', labels)).toBeGreaterThan(0);
});

it('serves nothing but the metrics, and frees its port at the stop', async () => {
  const app = await start({}, { observability: served });
  expect((await fetch(new URL('/other', metricsUrl(app)))).status).toBe(404);
  await app.stop();
  await expect(fetch(metricsUrl(app))).rejects.toThrow('fetch failed');
});
