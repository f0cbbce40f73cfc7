import { tvf, SimpleStringTvf, TypedTvf } from '@prosa/tvf';
import { Lookup, Pay } from '../fixtures/puppet';
import { errorOf } from '../support/outcome';
import { act, type Placement, theatre } from './theatre';

const PAN = '4111111111111111';

/** What callers may rely on, wherever the provider runs. */
export function describeBus(placement: Placement): void {
  const stage = (puppets = { a: {} }, config?) => theatre(placement, puppets, config);
  const remote = placement.remote !== undefined;
  const withIssuer = () => stage({}, { issuer: placement.section });

  describe(`values, ${placement.name}`, () => {
    it('carries every type of field, and the class of the message', async () => {
      const { app } = await stage();
      const fields = {
        1: 'echo',
        2: '',
        3: tvf.unsigned(2n ** 64n - 1n),
        4: -0.5,
        5: [tvf.byte(5), tvf.bytes('00ff'), { 1: 'é€😀' }],
        6: tvf.date('1995-01-10'),
        7: tvf.dateTime('2023-06-05 15:02:00.000'),
      };
      for (const type of [TypedTvf, SimpleStringTvf]) {
        const response = await app.request('S', tvf(type, fields));
        expect(response).toBeInstanceOf(type);
        response.remove(9);
        response.remove(10);
        expect(response.equals(tvf(type, fields))).toBe(true);
      }
    });

    it("hides each side's later changes from the other", async () => {
      const { app, seen, tell } = await stage({ a: { max_concurrency: 1 } });
      void app.request('S', act('hold', 'first'));
      const request = act('reply-then-change', 'second');
      const response = app.request('S', request);
      request.putString(5, 'added after sending');
      await seen('begun', 'first');
      tell('a', 'release', 'first');
      expect((await response).keys()).toEqual([1, 2, 9, 10]);
      expect((await response).getString(9)).toBe('a');
      expect(request.keys()).toEqual([1, 2, 5]);
    });

    it('lets typed and untyped callers reach a typed provider', async () => {
      const { app } = await withIssuer();
      expect(await app.request(Pay, { pan: PAN, amount: 5 })).toEqual({ code: '00' });
      expect((await app.request('PAY', tvf({ 2: PAN, 4: 5 }))).getString(39)).toBe('00');
    });

    it('refuses an invalid request as undelivered, naming the field and not its value', async () => {
      const { app } = await withIssuer();
      const error = await errorOf(app.request(Pay, { pan: '4111111111111112', amount: 5 }));
      expect(error).toMatchObject({ kind: 'protocol', code: 3, service: 'PAY', delivered: false });
      expect(error.message).toContain('pan');
      expect(error.message + String(error.cause)).not.toContain('41111111');
    });

    it('gives internal, delivered, for an invalid response', async () => {
      const { app } = await stage({ a: {} }, { issuer: placement.section });
      const invalid = { kind: 'internal', delivered: true };
      expect(await errorOf(app.request(Pay, { pan: PAN, amount: 13 }))).toMatchObject(invalid);
      expect(await errorOf(app.request('S', act('nothing')))).toMatchObject(invalid);
    });
  });

  describe(`errors, ${placement.name}`, () => {
    it('fails at once, undelivered, for a service that nobody offers', async () => {
      const { app } = await stage();
      const error = await errorOf(app.request('NOBODY', act('echo')));
      expect(error).toMatchObject({ kind: 'unreachable', code: 1, service: 'NOBODY', delivered: false });
    });

    it("turns a handler's throw into internal, with its causes, and goes on", async () => {
      const { app } = await stage();
      const error = await errorOf(app.request('S', act('throw')));
      expect(error).toMatchObject({ kind: 'internal', code: 5, service: 'S', delivered: true });
      expect(error.message).toBe('S failed (provider a): out of paper. The request may have run.');
      expect(error.cause).toMatchObject({ message: 'out of paper', cause: { name: 'RangeError', message: 'tray 2' } });
      expect((await app.request('S', act('echo'))).getString(9)).toBe('a');
      expect(app.status().procs).toContainEqual({ name: 'a', state: 'running', restarts: 0 });
    });

    it("keeps the kind, text and data of a handler's ServiceError", async () => {
      const { app } = await stage();
      const error = await errorOf(app.request('S', act('refuse overloaded')));
      expect(error).toMatchObject({ kind: 'overloaded', code: 4, message: 'declined', service: 'S', delivered: true });
      expect(error.data.getString(39)).toBe('05');
    });

    it('turns an escaped TvfError into protocol', async () => {
      const { app } = await stage();
      expect(await errorOf(app.request('S', act('misread')))).toMatchObject({ kind: 'protocol', delivered: true });
    });

    it('fails the request and restarts the processor on a ProcError', async () => {
      const { app, until } = await stage();
      expect(await errorOf(app.request('S', act('die')))).toMatchObject({ kind: 'internal', delivered: true });
      await until('a', 'running', 1);
      expect((await app.request('S', act('echo'))).getString(9)).toBe('a');
    });

    it('calls an undelivered onward error delivered, unless a router says otherwise', async () => {
      const { app } = await stage({ a: {}, b: { services: ['B'] } });
      const passedOn = await errorOf(app.request('S', act('call NOBODY echo')));
      expect(passedOn).toMatchObject({ kind: 'unreachable', service: 'S', delivered: true });
      expect(passedOn.cause).toMatchObject({ kind: 'unreachable', service: 'NOBODY', delivered: false });
      expect(await errorOf(app.request('S', act('route NOBODY echo')))).toMatchObject({ delivered: false });
      expect(await errorOf(app.request('S', act('route B throw')))).toMatchObject({ delivered: true });
    });
  });

  describe(`deadlines, ${placement.name}`, () => {
    it("ends a begun request at its deadline, as delivered, and aborts the handler's signal", async () => {
      const { app, seen } = await stage();
      const error = await errorOf(app.request('S', act('hold', 'k'), { timeout: 500 }));
      expect(error).toMatchObject({ kind: 'timeout', code: 2, delivered: true });
      // Between hosts, either side's timer may be first.
      const within = remote ? String.raw`\d+ ms \(provider (a|cluster)\)` : String.raw`500 ms \(provider a\)`;
      expect(error.message).toMatch(new RegExp(`^S did not answer within ${within}\\. The request may have run\\.$`));
      await seen('aborted', 'k');
      expect(app.status().inFlight).toBe(0);
    });

    it('never hands an expired request to a handler, and calls it undelivered', async () => {
      const { app, all, seen, tell } = await stage({ a: { max_concurrency: 1 } });
      void app.request('S', act('hold', 'slow'));
      await seen('begun', 'slow');
      const error = await errorOf(app.request('S', act('echo', 'expired'), { timeout: remote ? 1000 : 50 }));
      expect(error).toMatchObject({ kind: 'timeout', delivered: false });
      tell('a', 'release', 'slow');
      await app.request('S', act('echo', 'after'));
      await seen('begun', 'after');
      expect(all('begun').map(({ key }) => key)).toEqual(['slow', 'after']);
    });

    it('passes the remaining time onward', async () => {
      const { app, seen } = await stage({ a: {}, b: { services: ['B'] } });
      await app.request('S', act('call B echo', 'k'), { timeout: 60_000 });
      const { left } = await seen('begun', 'k>');
      expect(left).toBeGreaterThan(30_000);
      expect(left).toBeLessThanOrEqual(60_005);
    });

    it('gives a late response to the processor that called', async () => {
      const { app, seen, tell } = await stage({ a: {}, b: { services: ['B'] } });
      expect(await errorOf(app.request('S', act('call-briefly B hold', 'k')))).toMatchObject({ kind: 'timeout' });
      tell('b', 'release', 'k>');
      expect(await seen('late', 'k>')).toMatchObject({ proc: 'a' });
    });

    it('cancels a request and its onward call', async () => {
      const { app, seen } = await stage({ a: {}, b: { services: ['B'] } });
      const controller = new AbortController();
      const outcome = errorOf(app.request('S', act('call B hold', 'k'), { signal: controller.signal }));
      await seen('begun', 'k>');
      controller.abort(new Error('the client left'));
      expect(await outcome).toMatchObject({ kind: 'timeout', delivered: true, cause: { message: 'the client left' } });
      await seen('aborted', 'k>');
    });

    it('takes a cancelled request out of the queue, undelivered unless it has left the host', async () => {
      const { app, all, seen, tell } = await stage({ a: { max_concurrency: 1 } });
      void app.request('S', act('hold', 'slow'));
      const controller = new AbortController();
      const outcome = errorOf(app.request('S', act('echo', 'cancelled'), { signal: controller.signal }));
      await seen('begun', 'slow');
      controller.abort();
      expect(await outcome).toMatchObject({ kind: 'timeout', delivered: remote });
      // The cancellation may have to travel, and is ahead of this request.
      await app.request('PAY', tvf({ 2: PAN, 4: 5 }));
      tell('a', 'release', 'slow');
      await app.request('S', act('echo', 'after'));
      await seen('begun', 'after');
      expect(all('begun', 'cancelled')).toEqual([]);
    });
  });

  describe(`bounds and order, ${placement.name}`, () => {
    it('refuses what passes max_pending as undelivered, and takes more once a slot frees', async () => {
      const { app, seen, tell } = await stage({ a: { max_pending: 2, max_concurrency: 1 } });
      const taken = [app.request('S', act('hold', 'k')), app.request('S', act('echo'))];
      const error = await errorOf(app.request('S', act('echo')));
      expect(error).toMatchObject({ kind: 'overloaded', delivered: false });
      await seen('begun', 'k');
      tell('a', 'release', 'k');
      await Promise.all(taken);
      await app.request('S', act('echo'));
    });

    it("keeps a slot taken past the deadline while the handler's promise runs", async () => {
      const { app, seen, tell } = await stage({ a: { max_pending: 1 } });
      await errorOf(app.request('S', act('hold', 'k'), { timeout: 300 }));
      expect(await errorOf(app.request('S', act('echo')))).toMatchObject({ kind: 'overloaded' });
      tell('a', 'release', 'k');
      await seen('release', 'k');
      await app.request('S', act('echo'));
    });

    it('passes over a full provider', async () => {
      const { app, seen, tell } = await stage({ a: { max_pending: 1 }, b: { max_pending: 1 } });
      void app.request('S', act('hold', 'k'));
      const { proc: full } = await seen('begun', 'k');
      for (let i = 0; i < 4; i++) expect((await app.request('S', act('echo'))).getString(9)).not.toBe(full);
      tell(full, 'release', 'k');
    });

    it('answers 10,000 synchronous requests queued behind a slow one, in order', async () => {
      const { app, seen, tell } = await stage({ a: { max_concurrency: 1, max_pending: 10_001 } });
      const order = [];
      const requests = [act('hold', 'slow'), ...Array.from({ length: 10_000 }, () => act('echo'))].map((request, i) =>
        app.request('S', request.putSigned(3, i)).then((response) => order.push(response.getInteger(3))),
      );
      await seen('begun', 'slow');
      expect(order).toEqual([]);
      tell('a', 'release', 'slow');
      await Promise.all(requests);
      expect(order).toEqual(requests.map((_, i) => i));
    });

    it('shares the traffic among three providers when one of four leaves', async () => {
      const { app, providers, tell } = await stage({ a: {}, b: {}, c: {}, d: {} });
      const share = async (count) => {
        const counts = {};
        for (let i = 0; i < count; i++) {
          const name = (await app.request('S', act('echo'))).getString(9);
          counts[name] = (counts[name] ?? 0) + 1;
        }
        return counts;
      };
      expect(await share(40)).toEqual({ a: 10, b: 10, c: 10, d: 10 });
      tell('b', 'unserve', 'S');
      await providers('S', 3);
      expect(await share(30)).toEqual({ a: 10, c: 10, d: 10 });
    });
  });

  describe(`providers that leave, ${placement.name}`, () => {
    const busy = async (puppets) => {
      const staged = await stage(puppets);
      const begun = staged.app.request('S', act('hold', 'begun'));
      const queued = staged.app.request('S', act('echo', 'queued'));
      for (const request of [begun, queued]) request.catch(() => undefined);
      await staged.seen('begun', 'begun');
      return { ...staged, begun, queued };
    };

    it.each(['crash', 'finish'])('on %s, fails begun requests as delivered and queued ones as not', async (command) => {
      const { begun, queued, all, tell } = await busy({ a: { max_concurrency: 1 } });
      tell('a', command);
      expect(await errorOf(begun)).toMatchObject({ kind: 'internal', delivered: true });
      expect(await errorOf(queued)).toMatchObject({ kind: 'unreachable', delivered: false });
      expect(all('begun', 'queued')).toEqual([]);
    });

    it('moves the queued requests of a crashed provider to another', async () => {
      const { begun, queued, providers, tell } = await busy({ a: { max_concurrency: 1 }, b: { services: [] } });
      tell('b', 'serve', 'S');
      await providers('S', 2);
      tell('a', 'crash');
      expect((await queued).getString(9)).toBe('b');
      expect(await errorOf(begun)).toMatchObject({ delivered: true });
    });

    it('on unsubscribing, moves queued requests and lets begun ones reply', async () => {
      const { begun, queued, providers, tell } = await busy({ a: { max_concurrency: 1 }, b: { services: [] } });
      tell('b', 'serve', 'S');
      await providers('S', 2);
      tell('a', 'unserve', 'S');
      expect((await queued).getString(9)).toBe('b');
      tell('a', 'release', 'begun');
      expect((await begun).getString(9)).toBe('a');
    });
  });

  describe(`retries, ${placement.name}`, () => {
    it('never repeats a request that may have run', async () => {
      const { app, all, seen } = await stage();
      await errorOf(app.request('S', act('refuse overloaded', 'k'), { retries: 3 }));
      await app.request('S', act('echo', 'after'));
      await seen('begun', 'after');
      expect(all('begun', 'k')).toHaveLength(1);
    });

    it.each([Lookup, 'LOOKUP'])('repeats the original request for an idempotent service (%#)', async (service) => {
      const { app, all, seen } = await stage({ a: { services: ['LOOKUP'] } });
      const error = await errorOf(app.request(service, act('refuse internal', 'k'), { retries: 2 }));
      expect(error).toMatchObject({ kind: 'internal', delivered: true });
      await seen('begun', 'k', 3);
      expect(all('begun', 'k').map((event) => event.seen)).toEqual(Array(3).fill([1, 2]));
    });

    it('tries an undelivered request again, until its provider is back', async () => {
      const { app, providers, tell } = await stage();
      tell('a', 'unserve', 'S');
      await providers('S', 0);
      const response = app.request('S', act('echo'), { retries: 10 });
      tell('a', 'serve', 'S');
      expect((await response).getString(9)).toBe('a');
    });

    it('stays delivered when a later attempt finds nobody', async () => {
      const { app, seen, tell } = await stage({ a: { services: ['LOOKUP'] } });
      const outcome = errorOf(app.request(Lookup, act('hold', 'k'), { retries: 1 }));
      await seen('begun', 'k');
      tell('a', 'crash');
      expect(await outcome).toMatchObject({ kind: 'unreachable', delivered: true });
    });
  });

  describe(`circuit breaker, ${placement.name}`, () => {
    const breaker = (failures, reset) => ({ circuit_breaker: { failures, reset } });

    it('is off by default', async () => {
      const { app } = await stage();
      for (let i = 0; i < 12; i++) await errorOf(app.request('S', act('throw')));
      await app.request('S', act('echo'));
    });

    it('opens after timeouts and internal errors in a row, and for no other outcome', async () => {
      const { app, seen, providers } = await stage({ a: { ...breaker(2, '1h'), services: ['S', 'B'] } });
      for (const action of ['throw', 'echo', 'throw', 'refuse overloaded', 'throw', 'misread', 'throw'])
        await app.request('S', act(action, 'k')).catch(() => undefined);
      await errorOf(app.request('S', act('hold', 'k'), { timeout: 300 }));
      await seen('begun', 'k', 8);
      await providers('S', 0);
      expect(await errorOf(app.request('S', act('echo')))).toMatchObject({ kind: 'unreachable', delivered: false });
      await app.request('B', act('echo'));
    });

    it('moves queued requests to another provider as it opens', async () => {
      const { app, seen, tell, providers } = await stage({
        a: { ...breaker(1, '1h'), max_concurrency: 1 },
        b: { services: [] },
      });
      const failing = errorOf(app.request('S', act('hold FAILS throw', 'k')));
      const queued = app.request('S', act('echo'));
      await seen('begun', 'k');
      tell('b', 'serve', 'S');
      tell('b', 'serve', 'FAILS');
      await providers('FAILS', 1);
      tell('a', 'release', 'k');
      expect(await failing).toMatchObject({ kind: 'internal' });
      expect((await queued).getString(9)).toBe('b');
    });

    it('lets exactly one probe through, which decides whether the provider returns', async () => {
      const { app, all, seen, tell, providers } = await stage({ a: breaker(1, 300) });
      for (const key of ['opens', 'probe that fails']) {
        await errorOf(app.request('S', act('throw', key)));
        await providers('S', 0);
        await providers('S', 1);
      }
      const probe = app.request('S', act('hold', 'probe'));
      const others = await Promise.all([1, 2, 3].map(() => errorOf(app.request('S', act('echo', 'other')))));
      expect(others.map(({ delivered }) => delivered)).toEqual([false, false, false]);
      await seen('begun', 'probe');
      tell('a', 'release', 'probe');
      await probe;
      await providers('S', 1);
      await Promise.all([1, 2, 3].map(() => app.request('S', act('echo'))));
      expect(all('begun').map(({ key }) => key)).toEqual(['opens', 'probe that fails', 'probe']);
    });

    it('takes another probe when the first is cancelled', async () => {
      const { app, seen, providers } = await stage({ a: breaker(1, 300) });
      await errorOf(app.request('S', act('throw')));
      await providers('S', 0);
      await providers('S', 1);
      const controller = new AbortController();
      const probe = errorOf(app.request('S', act('hold', 'probe'), { signal: controller.signal }));
      await seen('begun', 'probe');
      await providers('S', 0);
      controller.abort();
      await probe;
      await providers('S', 1);
      await app.request('S', act('echo'));
    });
  });

  describe(`shutdown, ${placement.name}`, () => {
    it('takes no new request, and lets those in flight finish with their onward calls', async () => {
      const { app, seen, tell } = await stage({ a: {}, b: { services: ['B'] } });
      const response = app.request('S', act('hold B echo', 'k'));
      await seen('begun', 'k');
      const stopping = app.stop();
      expect(await errorOf(app.request('S', act('echo')))).toMatchObject({ kind: 'unreachable', delivered: false });
      await seen('shutdown', 'b');
      tell('a', 'release', 'k');
      expect((await response).getString(9)).toBe('b');
      await stopping;
      expect(await app.stopped).toEqual({ blockedBy: [] });
      expect(app.status()).toMatchObject({ services: [], inFlight: 0 });
      expect(new Set(app.status().procs.map(({ state }) => state))).toEqual(new Set(['stopped']));
    });

    it('past shutdown_timeout, names what blocks and fails its requests', async () => {
      const { app, seen } = await stage({ a: { max_concurrency: 1 } }, { shutdown_timeout: 300 });
      const outcomes = Promise.all([
        errorOf(app.request('S', act('hold', 'k'))),
        errorOf(app.request('S', act('echo'))),
      ]);
      await seen('begun', 'k');
      await app.stop();
      expect((await outcomes).map(({ delivered }) => delivered)).toEqual([true, false]);
      expect(await app.stopped).toEqual({ blockedBy: ['a: 2 unanswered for S'] });
    });
  });
}
