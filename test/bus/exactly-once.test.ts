import { answer, ProcError, ServiceError } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import fc from 'fast-check';
import { procThat, start } from '../support/testing-app';

const provider = fc.constantFrom('a', 'b', 'c');
const conduct = fc.constantFrom('reply', 'slow', 'throw', 'die', 'hang', 'forward');
const step = fc.oneof(
  {
    weight: 8,
    arbitrary: fc.record({
      conduct,
      timeout: fc.integer({ min: 0, max: 120 }),
      takes: fc.integer({ min: 1, max: 100 }),
      retries: fc.constantFrom(0, 0, 3),
      cancelAfter: fc.option(fc.integer({ min: 0, max: 50 })),
    }),
  },
  { weight: 3, arbitrary: fc.record({ wait: fc.integer({ min: 0, max: 40 }) }) },
  { weight: 1, arbitrary: fc.record({ crash: provider, recoverable: fc.boolean() }) },
);
const scenario = fc.record({
  steps: fc.array(step, { minLength: 20, maxLength: 80 }),
  stopAt: fc.integer({ min: 10, max: 100 }),
  maxPending: fc.integer({ min: 1, max: 5 }),
  maxConcurrency: fc.integer({ min: 1, max: 3 }),
  shutdownTimeout: fc.constantFrom(20, 1000),
});

it('ends every request exactly once, by its deadline, and runs no handler twice', async () => {
  const met = new Set();
  await fc.assert(
    fc.asyncProperty(scenario, async ({ steps, stopAt, maxPending, maxConcurrency, shutdownTimeout }) => {
      jest.useFakeTimers();
      const runs = new Map();
      const outcomes = new Map();
      const deadlines = new Map();
      const handle = (request, msg) => {
        const key = request.getString(1);
        runs.set(key, (runs.get(key) ?? 0) + 1);
        expect(outcomes.has(key)).toBe(false);
        const conduct = request.getString(2);
        if (conduct === 'throw') throw new Error('failed');
        if (conduct === 'die') throw new ProcError('died', { recoverable: true });
        if (conduct === 'hang') return new Promise(() => undefined);
        if (conduct === 'forward')
          return msg.request('S', request.putString(1, `${key}>`).putString(2, 'slow'), { retries: 2 });
        if (conduct === 'slow') return new Promise((resolve) => setTimeout(resolve, request.getInteger(3), request));
        return request;
      };
      // `send` has a stream of outcomes where a promise would hide a second one.
      let caller;
      const keys = new Map();
      const note = ({ id, error, data }) => {
        const key = keys.get(id);
        outcomes.set(key, [...(outcomes.get(key) ?? []), { error, data, at: performance.now() }]);
      };
      const section = { max_pending: maxPending, max_concurrency: maxConcurrency, proc_restart_duration_period: 5 };
      const app = await start(
        {
          procs: [
            ...['a', 'b', 'c'].map((name) => procThat(name, (ctx) => ctx.serve('S').pipe(answer(handle)))),
            procThat('caller', (ctx) => {
              caller = ctx;
              ctx.responses$.subscribe(note);
              ctx.errors$.subscribe(note);
              return ctx.messages$;
            }),
          ],
        },
        { a: section, b: section, c: section, shutdown_timeout: shutdownTimeout },
      );

      for (const [index, next] of steps.slice(0, stopAt).entries()) {
        if ('wait' in next) await jest.advanceTimersByTimeAsync(next.wait);
        else if ('crash' in next) {
          const { state } = app.status().procs.find(({ name }) => name === next.crash);
          if (state === 'running') app.crash(next.crash, new ProcError('crashed', { recoverable: next.recoverable }));
        } else {
          const controller = new AbortController();
          if (next.cancelAfter !== null) setTimeout(() => controller.abort(), next.cancelAfter);
          const options = { timeout: next.timeout, retries: next.retries, signal: controller.signal };
          deadlines.set(`${index}`, performance.now() + next.timeout);
          keys.set(caller.send('S', tvf({ 1: `${index}`, 2: next.conduct, 3: next.takes }), options), `${index}`);
        }
      }
      const stopping = app.stop();
      await jest.advanceTimersByTimeAsync(2000);
      await stopping;

      for (const [key, deadline] of deadlines) {
        expect(outcomes.get(key)).toHaveLength(1);
        const [{ error, data, at }] = outcomes.get(key);
        expect(at).toBeLessThanOrEqual(deadline);
        if (error === undefined) expect(data.getString(1).replace('>', '')).toBe(key);
        else expect(error).toBeInstanceOf(ServiceError);
        expect(runs.get(key) ?? 0).toBe(error === undefined || error.delivered ? 1 : 0);
        met.add(error === undefined ? 'response' : `${error.kind} ${error.delivered}`);
      }
      expect(Math.max(0, ...runs.values())).toBeLessThanOrEqual(1);
      expect(app.logs.filter(({ fields }) => String(fields?.error?.message).includes('expect('))).toEqual([]);
      expect(app.status()).toMatchObject({ inFlight: 0, services: [] });
      expect(jest.getTimerCount()).toBe(0);
    }),
    { seed: 8583, numRuns: 150 },
  );
  const kinds = ['internal true', 'timeout true', 'timeout false', 'overloaded false', 'unreachable false', 'response'];
  expect([...met]).toEqual(expect.arrayContaining(kinds));
}, 120_000);
