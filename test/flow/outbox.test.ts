import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineService, type ProcContext, readSettings } from '@prosa/core';
import { Idempotency, IdempotencySettings, Outbox, OutboxSettings } from '@prosa/flow';
import { TestingModule } from '@prosa/testing';
import { maskFilter, SimpleStringTvf, Tag, tvf, TypedTvf } from '@prosa/tvf';
import { Min } from 'class-validator';
import { NEVER } from 'rxjs';
import { Store } from '../../packages/flow/dist/store/store';
import { spawnNode } from '../support/child';
import { fixture } from '../support/programs';
import { logged, until } from '../support/sockets';
import { procThat, start } from '../support/testing-app';
import './shm-scratch';

class Sum {
  @Tag(4) @Min(1) amount!: number;
}
class Card {
  @Tag(2, { mask: 'pan' }) pan!: string;
}
const idempotent = { idempotent: true };
const Refund = defineService('REFUND', Sum, Sum, idempotent);
const Block = defineService('BLOCK', Card, Sum, idempotent);
const Raw = defineService('RAW', TypedTvf, TypedTvf, idempotent);
const [KEY, NEW_KEY, PAN] = ['a'.repeat(32), 'b'.repeat(32), '4111111111111111'];

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((each) => each.close())));

/** `handler` answers every service. */
async function host(handler: (request: any) => any = () => ({ amount: 1 }), module = {}) {
  let ctx: ProcContext;
  const owner = procThat('owner', (given) => ((ctx = given), NEVER));
  const builder = TestingModule.create({ procs: [owner], ...module });
  const app = await start(builder.mockService(Refund, handler).mockService(Block, handler).mockService(Raw, handler));
  const open = (type, settings, keys) => {
    opened.push(new type(ctx, readSettings(settings, { url: 'shm://test/BOX', ...keys })));
    return opened.at(-1);
  };
  return {
    app,
    outbox: (keys = {}): Outbox => open(Outbox, OutboxSettings, { retry_delay: 5, ...keys }),
    answers: (keys = {}): Idempotency => open(Idempotency, IdempotencySettings, keys),
  };
}

function storedText(): string {
  const folder = join(process.env.PROSA_DATA_DIR, 'systems');
  const files = readdirSync(folder).filter((name) => /db(-wal)?$/.test(name));
  return files.map((name) => readFileSync(join(folder, name), 'latin1')).join();
}

const fail = () => Promise.reject(new Error('down'));

describe('an outbox', () => {
  it('sends what is due in order of time, and nothing that was cancelled or is not due', async () => {
    const { app, outbox } = await host();
    const box = outbox();
    const ids = await Promise.all(
      [60_000, 60_000, 30, 0].map((delay, index) => box.schedule(Refund, { amount: index + 1 }, { delay })),
    );
    expect([await box.cancel(ids[1]), await box.cancel(ids[1])]).toEqual([true, false]);
    await until(() => box.counts().waiting === 1);
    expect([app.requests(Refund), await box.cancel(ids[3])]).toEqual([[{ amount: 4 }, { amount: 3 }], false]);
  });

  it('either cancels a request or sends it, never both and never neither', async () => {
    const { app, outbox } = await host();
    const [one, other] = [outbox(), outbox()];
    const race = async (amount) => {
      const id = await one.schedule(Refund, { amount }, { delay: 20 });
      await sleep(amount % 3 === 0 ? 0 : amount % 50);
      return (await other.cancel(id)) ? [] : [amount];
    };
    const kept = (await Promise.all(Array.from({ length: 300 }, (_, index) => race(index + 1)))).flat();
    await until(() => one.counts().waiting === 0);
    expect(
      app
        .requests(Refund)
        .map(({ amount }) => amount)
        .sort((a, b) => a - b),
    ).toEqual(kept);
  });

  it('repeats until answered, and cannot be cancelled between attempts', async () => {
    let isUp = false;
    const { app, outbox } = await host((request) => (isUp ? request : fail()));
    const box = outbox({ max_retry_delay: 10 });
    const id = await box.schedule(Refund, { amount: 7 });
    await until(() => app.requests(Refund).length >= 3);
    expect(await box.cancel(id)).toBe(false);
    isUp = true;
    await until(() => box.counts().waiting === 0);
  });

  it('doubles its pause up to the limit', async () => {
    jest.useFakeTimers({ doNotFake: ['setImmediate'] });
    const times = [];
    const box = (await host(() => (times.push(Date.now()), fail()))).outbox({
      retry_delay: '1s',
      max_retry_delay: '4s',
    });
    await box.schedule(Refund, { amount: 7 });
    while (times.length < 5) await jest.advanceTimersByTimeAsync(10).then(() => new Promise(setImmediate));
    expect(times.slice(1).map((time, index) => Math.round((time - times[index]) / 1000))).toEqual([1, 2, 4, 4]);
  });

  it('parks after the expiry with an alert, again at each start, until it is resumed or discarded', async () => {
    let isUp = false;
    const { app, outbox } = await host((request) => (isUp ? request : fail()));
    const box = outbox({ expiry: 20 });
    const ids = await Promise.all([1, 2].map((amount) => box.schedule(Refund, { amount })));
    await until(() => box.counts().parked === 2);
    await logged(app, /for REFUND, is parked after \d+ attempts.*down/);
    await box.close();
    const next = outbox();
    await logged(app, /has 2 parked requests/);
    expect(next.parked(1)).toMatchObject([
      { id: ids[0], service: 'REFUND', data: tvf({ 4: 1 }), error: expect.stringContaining('down') },
    ]);
    isUp = true;
    expect(await Promise.all([next.resume(ids[0]), next.discard(ids[0]), next.discard(ids[1])])).toEqual([
      true,
      false,
      true,
    ]);
    await until(() => next.counts().waiting === 0);
    expect([next.counts().parked, app.requests(Refund).at(-1)]).toEqual([0, { amount: 1 }]);
  });

  it('does not park at the first failure after a long stop', async () => {
    let failures = 3;
    const { outbox } = await host((request) => (failures-- > 0 ? fail() : request));
    const earlier = jest.spyOn(Date, 'now').mockReturnValue(0);
    const box = outbox();
    await Promise.all([box.schedule(Refund, { amount: 1 }), box.close()]).finally(() => earlier.mockRestore());
    const next = outbox();
    await until(() => next.counts().waiting === 0);
    expect([next.counts().parked, failures]).toEqual([0, -1]);
  });

  it('bounds what it has in flight, and commits a turn in one transaction', async () => {
    let [now, most] = [0, 0];
    const box = (
      await host((request) => ((most = Math.max(most, ++now)), sleep(2).then(() => (now--, request))))
    ).outbox({ max_concurrents_send: 3 });
    const commits = jest.spyOn(Store.prototype, 'transaction');
    await Promise.all(Array.from({ length: 30 }, () => box.schedule(Refund, { amount: 1 })));
    expect(commits).toHaveBeenCalledTimes(1);
    commits.mockRestore();
    await until(() => box.counts().waiting === 0);
    expect(most).toBe(3);
  });

  it('refuses what it could not send or keep safely, and stores none of it', async () => {
    const box = (await host(undefined, { tvfFilter: maskFilter({ 52: 'hide' }) })).outbox();
    await expect(box.schedule(defineService('DEBIT', Sum, Sum), { amount: 1 })).rejects.toThrow(/idempotent: true/);
    await expect(box.schedule(Refund, { amount: 0 })).rejects.toThrow(/min\(1\)/);
    await expect(box.schedule(Refund, { amount: 1 }, { delay: NaN })).rejects.toThrow(/delay/);
    await expect(box.schedule(Block, { pan: PAN })).rejects.toThrow(
      /BLOCK has a masked field, so shm:\/\/test\/BOX needs a key/,
    );
    await expect(box.schedule(Raw, tvf({ 52: '1234' }))).rejects.toThrow(/needs a key/);
    await expect(box.cancel(undefined)).rejects.toThrow(/id must be/);
    expect(box.counts()).toEqual({ waiting: 0, parked: 0 });
    await box.close();
    await expect(box.schedule(Refund, { amount: 1 })).rejects.toThrow(/is closed/);
  });

  it('encrypts, and opens its entries only with their key', async () => {
    const { app, outbox } = await host((request) => (request.pan ? { amount: 1 } : request));
    const box = outbox({ key: KEY });
    const text = tvf(SimpleStringTvf, { 1: PAN });
    await Promise.all([
      box.schedule(Block, { pan: PAN }, { delay: 50 }),
      box.schedule(Raw, text, { delay: 50 }),
      box.close(),
    ]);
    expect(storedText()).toMatch(/BLOCK/);
    expect(storedText()).not.toContain(PAN);
    for (const keys of [{}, { key: NEW_KEY }]) expect(() => outbox(keys)).toThrow(/sealed with another key/);
    expect(() => outbox({ key: 'short' })).toThrow(/32 characters/);
    const next = outbox({ key: NEW_KEY, old_keys: [KEY] });
    await until(() => next.counts().waiting === 0);
    expect([app.requests(Block), app.requests(Raw)]).toEqual([[{ pan: PAN }], [text]]);
  });
});

describe('an idempotency store', () => {
  const one = { amount: 1 };
  const never = { run: () => Promise.reject(new Error('it ran again')) };

  it('runs a key once for repeats that come meanwhile, afterwards, through another replica and after a restart', async () => {
    const { answers } = await host();
    const [first, replica] = [answers(), answers()];
    const run = jest.fn(() => sleep(60).then(() => ({ amount: 9 })));
    const all = await Promise.all([first, first, replica].map((each) => each.once(Refund, 'k', one, { run })));
    await Promise.all([first.close(), replica.close()]);
    all.push(await answers().once(Refund, 'k', one, { run }));
    expect([all, run.mock.calls.length, all[0] === all[1]]).toEqual([Array(4).fill({ amount: 9 }), 1, false]);
  });

  it('refuses a key for another request, but not for another service or store', async () => {
    const { answers } = await host();
    const store = answers();
    const running = store.once(Refund, 'k', one, { run: () => one });
    await expect(store.once(Refund, 'k', { amount: 2 }, never)).rejects.toMatchObject({ kind: 'protocol' });
    await running;
    const [wrong, right] = [2, 1].map((amount) => store.once(Refund, 'k', { amount }, never));
    await expect(wrong).rejects.toMatchObject({ kind: 'protocol' });
    expect(await right).toEqual(one);
    await expect(store.once(Raw, 'k', tvf({}), never)).rejects.toThrow('it ran again');
    await expect(answers({ url: 'shm://test/OTHER' }).once(Refund, 'k', one, never)).rejects.toThrow('it ran again');
  });

  it('holds a key in doubt after a throw, until one recovery settles it', async () => {
    const { answers } = await host();
    const stores = [answers(), answers()];
    await expect(stores[0].once(Refund, 'k', one, { run: fail })).rejects.toThrow('down');
    await expect(stores[0].once(Refund, 'k', one, never)).rejects.toMatchObject({ kind: 'internal', delivered: true });
    const recover = jest.fn(() => ({ amount: 5 }));
    const both = await Promise.all(stores.map((each) => each.once(Refund, 'k', one, { ...never, recover })));
    expect([both, recover.mock.calls.length]).toEqual([[{ amount: 5 }, { amount: 5 }], 1]);
  });

  it('forgets an old key, but not one that still runs', async () => {
    const { answers } = await host();
    const store = answers({ keep: 1 });
    let finish;
    const running = store.once(Refund, 'slow', one, { run: () => new Promise((resolve) => (finish = resolve)) });
    await store.once(Refund, 'old', one, { run: () => one });
    while ((await store.once(Refund, 'old', one, { run: () => ({ amount: 2 }) })).amount === 1) await sleep(50);
    await expect(answers({ timeout: 1 }).once(Refund, 'slow', one, never)).rejects.toMatchObject({
      kind: 'timeout',
      delivered: true,
    });
    finish(one);
    await running;
  });

  it('needs a key for a masked field on either side, before anything runs', async () => {
    const { answers } = await host();
    const Issue = defineService('ISSUE', Sum, Card);
    await expect(answers().once(Block, 'k', { pan: PAN }, never)).rejects.toThrow(/request for BLOCK.*needs a key/);
    await expect(answers().once(Issue, 'k', one, never)).rejects.toThrow(/response of ISSUE.*needs a key/);
    await answers({ key: KEY }).once(Issue, 'k', one, { run: () => ({ pan: PAN }) });
    expect(await answers({ key: KEY }).once(Issue, 'k', one, never)).toEqual({ pan: PAN });
    await Promise.all(opened.map((each) => each.close()));
    expect(storedText()).not.toContain(PAN);
  });
});

it('keeps what had resolved when its process was killed', async () => {
  const child = spawnNode([fixture('durable.js')]);
  const [, sending] = await child.waitFor(/sending (\d+)/);
  const { app, outbox, answers } = await host((request) => request);
  const [store, run] = [answers({ timeout: 100 }), jest.fn()];
  const recover = () => tvf({ 1: 'recovered' });
  await expect(store.once(Raw, 'begun', tvf({}), { run, recover })).rejects.toMatchObject({ kind: 'timeout' });
  child.signal('SIGKILL');
  await child.exited;
  const box = outbox();
  expect(await box.cancel(Number(sending))).toBe(false);
  await until(() => box.counts().waiting === 1);
  expect(app.requests(Raw)).toEqual([tvf({ 1: 'sending' })]);
  const given = await Promise.all(['answered', 'begun'].map((key) => store.once(Raw, key, tvf({}), { run, recover })));
  expect([given.map((each) => each.getString(1)), run.mock.calls]).toEqual([['first', 'recovered'], []]);
});
