import { setImmediate as nextTurn } from 'node:timers/promises';
import { answer, Logger, Main, ProcError } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { filter, firstValueFrom } from 'rxjs';
import { Collector } from '../support/collector';
import { errorOf } from '../support/outcome';
import { scrape, served } from '../support/scrape';
import { procThat, start } from '../support/testing-app';

const printed = { observability: { traces: { stdout: null } } };

const back = procThat('back', (ctx) =>
  ctx.serve('BACK').pipe(
    answer(async (request) => {
      await nextTurn();
      ctx.logger.info(`back ${request.getString(1)}`);
      return request;
    }),
  ),
);

it.each(['msg', 'ctx'])(
  'gives 100 calls through a queue 100 traces, when it calls onward with %s.request',
  async (via) => {
    const front = procThat('front', (ctx) =>
      ctx.serve('FRONT').pipe(
        answer(async (request, msg) => {
          ctx.logger.info(`before ${request.getString(1)}`);
          const response = await (via === 'msg' ? msg : ctx).request('BACK', request);
          ctx.logger.info(`after ${request.getString(1)}`);
          return response;
        }),
      ),
    );
    const collector = await Collector.start('http');
    const otlp = { endpoint: `http://127.0.0.1:${collector.port}` };
    const config = { front: { max_concurrency: 1 }, observability: { traces: { otlp }, logs: { otlp } } };
    const app = await start({ procs: [front, back] }, config);
    await Promise.all(Array.from({ length: 100 }, (_, n) => app.request('FRONT', tvf({ 1: n }))));
    await app.stop();

    const { spans, logs } = collector;
    expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(100);
    expect(spans).toHaveLength(400);
    for (let n = 0; n < 100; n++) {
      const { traceId } = logs.find(({ body }) => body === `before ${n}`);
      const chain: typeof spans = [];
      while (chain.length < 4) {
        chain.push(spans.find((span) => span.traceId === traceId && span.parentSpanId === chain.at(-1)?.spanId));
      }
      expect(chain.map(({ name, kind }) => `${name} ${kind}`)).toEqual(['FRONT 3', 'FRONT 2', 'BACK 3', 'BACK 2']);
      expect(logs.filter((line) => line.traceId === traceId).map(({ body, spanId }) => [body, spanId])).toEqual([
        [`before ${n}`, chain[1].spanId],
        [`back ${n}`, chain[3].spanId],
        [`after ${n}`, chain[1].spanId],
      ]);
    }
  },
);

it("puts a request under the user's own span", async () => {
  let done;
  const caller = procThat('caller', (ctx) => {
    return (done = ctx.tracer.startActiveSpan('batch', (span) =>
      ctx.request('BACK', tvf({ 1: 1 })).then(() => span.end()),
    ));
  });
  const app = await start({ procs: [caller, back] }, printed);
  await done;
  const [server, client, batch] = app.logs.filter(({ message }) => message.startsWith('span '));
  expect(batch.message).toBe('span batch');
  expect([server, client].map(({ fields }) => fields?.parent_span_id)).toEqual([client.spanId, batch.spanId]);
});

it('does not lend the trace of the request that crashed a processor to its next run', async () => {
  const fragile = procThat('fragile', (ctx) => {
    ctx.logger.info('running');
    return ctx.serve('FRAGILE').pipe(
      answer(() => {
        ctx.logger.info('handling');
        throw new ProcError('broken', { recoverable: true });
      }),
    );
  });
  const app = await start({ procs: [fragile] }, printed);
  await errorOf(app.request('FRAGILE', tvf({})));
  await firstValueFrom(app.get(Main).procs$.pipe(filter(([proc]) => proc.restarts === 1 && proc.state === 'running')));
  const lines = app.logs.filter(({ message }) => /^(running|handling|Restarted)/.test(message));
  expect(lines.map(({ traceId }) => traceId)).toEqual([undefined, expect.any(String), undefined, undefined]);
});

it('keeps two applications in one process apart, also once the first has stopped', async () => {
  const configure = (name, tag) => ({
    name,
    observability: { ...printed.observability, ...served, mask: { [tag]: 'hide' } },
  });
  const one = await start({ procs: [back] }, configure('one', 1));
  const two = await start({ procs: [back] }, configure('two', 2));
  await one.request('BACK', tvf({ 1: 'first' }));
  for (const app of [one, two]) app.get(Logger).info('message', tvf({ 1: 'a', 2: 'b' }));
  expect([one, two].map(({ logs }) => logs.at(-1)?.fields)).toEqual([{ data: { 2: 'b' } }, { data: { 1: 'a' } }]);
  expect((await scrape(one)).sum('prosa_requests_total')).toBe(1);
  expect((await scrape(two)).sum('prosa_requests_total')).toBe(0);
  expect(two.logs.filter(({ traceId }) => traceId)).toEqual([]);

  await one.stop();
  const { length } = one.logs;
  await two.request('BACK', tvf({ 1: 'second' }));
  expect(two.logs.filter(({ traceId }) => traceId).map(({ message }) => message)).toEqual([
    'back second',
    'span BACK',
    'span BACK',
  ]);
  expect(one.logs).toHaveLength(length);
});
