import { setImmediate as nextTurn } from 'node:timers/promises';
import { defineService, ProcContext, Service, ServiceError } from '@prosa/core';
import { Logic } from '@prosa/flow';
import { Tag } from '@prosa/tvf';
import { runFlow, startFlow } from '../support/flows';
import { events, place } from '../support/memory-scheme';
import { until } from '../support/sockets';

const numbers = (count) => Array.from({ length: count }, (_, index) => index + 1);
const failing = (data) => {
  if (data === 2) throw new Error('no twos');
  return data;
};

describe('a round', () => {
  it('acknowledges only after every output has the results', async () => {
    place('in').put(1, 2, 3);
    const logic = (data, { send }) => (send('audit', data), data * 2);
    expect(await runFlow({ logic, outputs: { audit: 'mem:audit' }, commit_count: 2 })).toMatchObject({
      state: 'stopped',
      done: 3,
    });
    expect(events).toEqual(['audit m1,m2', 'out m1,m2', 'ack m1,m2', 'audit m3', 'out m3', 'ack m3']);
    expect(place('out').bodies).toEqual(['2', '4', '6']);
  });

  it('acknowledges on receipt, and sends at once, with NONTXN', async () => {
    place('in').put(1, 2);
    await runFlow({ input: 'mem:in?mode=input&txn=NONTXN', output: 'mem:out?txn=nontxn', commit_count: 2 });
    expect(events).toEqual(['ack m1,m2', 'out m1', 'out m2']);
  });

  it('only browses by default, and keeps what it skips or does not reach', async () => {
    place('in').put(...numbers(5));
    await runFlow({ input: 'mem:in' });
    expect(await runFlow({ skip: 1, limit: 2, commit_count: 10 })).toMatchObject({ done: 2, skipped: 1 });
    expect(place('out').bodies.join('')).toBe('1234523');
    expect(place('in').bodies.join('')).toBe('145');
  });

  it('receives no further than a slow output has come', async () => {
    place('in').put(...numbers(10));
    let [seen, release] = [0, undefined];
    place('out').beforeSend = () => release ?? new Promise((resolve) => (release = resolve));
    const { ended } = await startFlow({ logic: (data) => (seen++, data) });
    await until(() => release);
    await nextTurn();
    expect(seen).toBe(1);
    release();
    expect(await ended()).toMatchObject({ done: 10 });
  });

  it('sets attributes, keeps the MID, and gives a second message to one output its own', async () => {
    place('in').putWith({ SHOP: 'theirs' }, 1);
    const input = { url: 'mem:in?*AT=@timestamp@', attributes: { SHOP: { value: 'ours', override: false }, DESK: 7 } };
    const logic = (data, ctx) => (ctx.send('output', data), (ctx.attributes.N = 5), data);
    await runFlow({ input, output: 'mem:out&*TYPE=a%26b', logic });
    const common = { FMT: 'JSON', SHOP: 'theirs', DESK: '7', TYPE: 'a&b', AT: expect.stringMatching(/^\d{4}-.*Z$/) };
    expect(place('out').messages.map(({ attributes }) => attributes)).toEqual([
      { ...common, MID: 'm1' },
      { ...common, MID: 'm1.2', N: '5' },
    ]);
  });

  it('acknowledges what a script received only with a message that succeeds', async () => {
    place('in').put(1, 2, 3);
    place('side').put('"a"', '"b"', '"c"');
    const logic = async (data, ctx) => `${await ctx.receive('side')}${failing(data)}`;
    await runFlow({ logic, inputs: { side: 'alias' }, aliases: { alias: 'mem:side?mode=input' }, error: 'mem:err' });
    expect([place('out').bodies, place('side').bodies]).toEqual([['"a1"', '"b3"'], ['"c"']]);
  });

  it('fails an unreadable message of a named input, and not the one that asked for it', async () => {
    place('in').put(1);
    place('side').put('{cut', '"a"');
    const outcome = await runFlow({ logic: (_, ctx) => ctx.receive('side'), inputs: { side: 'mem:side?mode=input' } });
    expect(outcome).toMatchObject({ done: 1, failed: 1 });
    expect(['out', 'side', 'side.dead'].map((name) => place(name).bodies)).toEqual([['"a"'], [], ['{cut']]);
  });

  it('shares no bytes with a script', async () => {
    @Logic({ name: 'scribble' })
    class _Scribble {
      process(bytes, ctx) {
        ctx.send('output', bytes);
        bytes[0]++;
        if (bytes[1] === 0x58) throw new Error('no');
        return bytes;
      }
    }
    for (const text of ['AA', 'AX']) place('in').messages.push({ attributes: { MID: text }, body: Buffer.from(text) });
    await runFlow({ logic: 'scribble!', error: 'mem:err' });
    expect([place('out').bodies, place('err').bodies]).toEqual([['AA', 'BA'], ['AX']]);
  });

  it("forwards JSON's null", async () => {
    place('in').put(null);
    await runFlow({});
    expect(place('out').bodies).toEqual(['null']);
  });

  it('fails a conversion that is stopped halfway', async () => {
    place('in').put(1, 2);
    let release;
    const { app } = await startFlow({
      input: 'mem:in',
      logic: (data) => new Promise((resolve) => (release = () => resolve(data))),
    });
    await until(() => release);
    const stopping = app.stop();
    release();
    await stopping;
    expect([place('out').bodies, JSON.stringify(app.logs)]).toEqual([
      ['1'],
      expect.stringContaining('before the end of its input'),
    ]);
  });

  it('makes a logic with injection, and counts the messages that give no result', async () => {
    const calls = [];
    @Service()
    class Rates {
      factor = 3;
    }
    @Logic({ name: 'scale' })
    class Scale {
      constructor(
        private readonly rates: Rates,
        private readonly ctx: ProcContext,
      ) {}
      init = (args) => calls.push([this.ctx.name, ...args]);
      process = (data) => (data === 2 ? undefined : data * this.rates.factor);
      terminate = () => calls.push('terminate');
      dispose = () => calls.push('dispose');
    }
    place('in').put(1, 2);
    expect(await runFlow({ logic: 'scale by rate' }, { providers: [Rates, Scale] })).toMatchObject({
      done: 1,
      empty: 1,
    });
    expect([place('out').bodies, calls]).toEqual([['3'], [['flow', 'by', 'rate'], 'terminate', 'dispose']]);
    expect((await runFlow({ logic: 'scale' })).log).toContain('parameter 1 is Rates, which no module provides');
  });
});

describe('a failing message', () => {
  it('is tried again, then goes to the error output alone, with its bytes, step and cause', async () => {
    place('in').put(1, ' 2 ', '{"cut', '"too long"', 3);
    const seen = [];
    const logic = (data, ctx) => (seen.push(data), ctx.send('audit', 0), failing(data));
    const outcome = await runFlow({ logic, outputs: { audit: 'mem:audit' }, error: 'mem:err', commit_count: 10 });
    expect(outcome).toMatchObject({ state: 'stopped', done: 2, failed: 3 });
    expect(seen).toEqual([1, 2, 2, 2, 'too long', 3]);
    expect([place('out').bodies, place('audit').bodies.length, place('in').bodies]).toEqual([['1', '3'], 2, []]);
    expect(place('err').messages).toMatchObject([
      { body: ' 2 ', attributes: { MID: 'm2', ERROR_STEP: 'logic', ERROR_CAUSE: 'no twos', ERROR_ATTEMPTS: '3' } },
      { body: '{"cut', attributes: { ERROR_STEP: 'parse', ERROR_ATTEMPTS: '1' } },
      { attributes: { ERROR_STEP: 'send', ERROR_CAUSE: 'it is too long' } },
    ]);
  });

  it('is a JSON record for an output that keeps no attributes', async () => {
    place('in').messages.push({ attributes: { MID: 'x', FMT: 'JSON' }, body: Buffer.of(0x22, 0xe9, 0x22) });
    await runFlow({ error: 'mem:plain-errors' });
    expect(JSON.parse(place('plain-errors').bodies[0])).toMatchObject({
      version: 1,
      step: 'parse',
      base64: 'Iuki',
      attributes: { MID: 'x' },
    });
  });

  it('is kept aside if it was consumed, and makes a flow with no error output crash at its end', async () => {
    place('in').put(1, 2, 3);
    expect(await runFlow({ logic: failing, input: 'mem:in' })).toMatchObject({ state: 'crashed', done: 2, failed: 1 });
    expect(place('in.dead').bodies).toEqual([]);
    expect(await runFlow({ logic: failing })).toMatchObject({ state: 'crashed', done: 2, failed: 1 });
    expect([place('in.dead').bodies, place('in').bodies]).toEqual([['2'], []]);
  });

  class Amount {
    @Tag(4) amount!: number;
  }

  it.each([
    ['that is not idempotent', false, 1],
    ['that is idempotent', true, 3],
  ])('after a request %s, has %#+ attempts', async (_, idempotent, attempts) => {
    const debits = [];
    const Debit = defineService('DEBIT', Amount, Amount, { idempotent });
    @Service(Debit)
    class Ledger {
      handle = (request) => (debits.push(request.amount), request);
    }
    place('in').put({ amount: 2 });
    const logic = async (data, ctx) => failing((await ctx.request('DEBIT', data)).amount);
    await runFlow({ logic, error: 'mem:err' }, { providers: [Ledger] });
    expect(debits).toEqual(Array(attempts).fill(2));
    expect(place('err').messages[0].attributes).toMatchObject({
      ERROR_CAUSE: 'no twos',
      ERROR_DELIVERED: String(!idempotent),
    });
  });

  it('is sent to a requester again only while it was not delivered', async () => {
    place('in').put(1);
    const outcomes = [false, true, false];
    place('out').respond = () => Promise.reject(new ServiceError('timeout', 'slow', { delivered: outcomes.shift() }));
    await runFlow({ output: 'mem:out?mode=requester', error: 'mem:err' });
    expect(place('err').messages[0].attributes).toMatchObject({
      ERROR_STEP: 'send',
      ERROR_ATTEMPTS: '2',
      ERROR_DELIVERED: 'true',
    });
  });

  it('fails for an error that its script did not await, and not for one that it caught', async () => {
    place('in').put(1, 2);
    const logic = (data, ctx) => {
      const sending = ctx.send('audti', data);
      return data === 1 ? data : sending.catch(() => data);
    };
    await runFlow({ logic, outputs: { audit: 'mem:audit' }, output: 'mem:out?txn=NONTXN', error: 'mem:err' });
    expect(place('out').bodies).toEqual(['2']);
    expect(place('err').messages[0].attributes.ERROR_CAUSE).toContain('Did you mean audit?');
  });

  it('is left to its input if the flow stops between its attempts', async () => {
    place('in').put(1, 2, 3);
    const seen = [];
    const { app } = await startFlow({
      logic: (data) => (seen.push(data), failing(data)),
      retry_delay: '20s',
      commit_count: 3,
      error: 'mem:err',
    });
    await until(() => seen.includes(2));
    await app.stop();
    expect([place('out').bodies, place('in').bodies, place('err').bodies]).toEqual([['1'], ['2', '3'], []]);
  });
});

describe('a failing endpoint', () => {
  const breakOnce = (name, error) =>
    (place(name).beforeSend = () => ((place(name).beforeSend = () => undefined), Promise.reject(error)));

  it.each(['processor', 'server'])('ends a %s for good when the disk is full, with the input intact', async (mode) => {
    place('in').put(1, 2);
    breakOnce('out', Object.assign(new Error('write failed'), { code: 'ENOSPC' }));
    expect(await runFlow({ mode })).toMatchObject({
      state: 'crashed',
      log: expect.stringContaining('mem:out: the disk is full'),
    });
    expect([place('in').bodies, place('in.dead').bodies]).toEqual([['1', '2'], []]);
  });

  it('ends the flow even if a script catches its error', async () => {
    place('in').put(1);
    breakOnce('audit', new Error('gone'));
    const logic = (data, ctx) => ctx.send('audit', data).catch(() => data);
    expect(await runFlow({ logic, outputs: { audit: 'mem:audit?txn=NONTXN' } })).toMatchObject({ state: 'crashed' });
    expect(place('in').bodies).toEqual(['1']);
  });

  it.each([{ mode: 'server', limit: 2 }, { output: 'mem:out?autoRecycle=immediate' }])(
    'is opened again with %j',
    async (keys) => {
      place('in').put(1, 2);
      breakOnce('out', new Error('gone'));
      expect(await runFlow(keys)).toMatchObject({ state: 'stopped' });
      expect([place('out').bodies, place('out').opened]).toEqual([['1', '2'], 2]);
    },
  );

  it('opens an input again at its end with autoRecycle', async () => {
    place('in').put(1, 2);
    await runFlow({ input: 'mem:in?autoRecycle=immediate', limit: 5 });
    expect(place('out').bodies.join('')).toBe('12121');
  });
});

describe('replies', () => {
  it("gives a responder the logic's result, no result, or the error", async () => {
    place('in').putWith({ REPLY_TO: 'back' }, 1).put(2, 3);
    await runFlow({
      input: 'mem:in?mode=responder',
      output: undefined,
      logic: (data) => (data === 3 ? null : failing(data)),
    });
    expect(place('in').replies).toEqual([
      { body: '1', attributes: { MID: 'm1', CID: 'm1', FMT: 'JSON' } },
      expect.objectContaining({ kind: 'internal', delivered: true }),
      undefined,
    ]);
  });

  it.each([
    ['proxy', 1],
    ['aproxy!', 20],
  ])('has %s keep %i in flight', async (logic, most) => {
    place('in').put(...numbers(20));
    let [now, peak] = [0, 0];
    place('out').respond = async ({ body }) => {
      peak = Math.max(peak, ++now);
      await until(() => peak >= most);
      now--;
      return { attributes: { FMT: 'JSON' }, body: `[${body}]` };
    };
    await runFlow({ input: 'mem:in?responderName=answers', outputs: { answers: 'mem:answers' }, logic });
    expect(peak).toBe(most);
    expect(
      place('answers')
        .messages.map(({ attributes, body }) => `${attributes.CID} ${body}`)
        .sort(),
    ).toEqual(
      numbers(20)
        .map((n) => `m${n} [${n}]`)
        .sort(),
    );
  });
});
