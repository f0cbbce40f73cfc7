import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type TestingApp, TestingModule } from '@prosa/testing';
import { tvf } from '@prosa/tvf';
import { ISSUERS, Pay, Settle, Undo } from './contracts';
import { FraudCheck, FraudRules } from './fraud-check';
import { Issuer } from './issuer';
import { Router } from './router';

const key = 'k'.repeat(32);
const local = { pan: '4111111111111111', amount: 1250, terminal: 'TERM0001', reference: 'R00000000001' };
const remote = { ...local, pan: '5555555555554444' };
const { authorize, reverse } = ISSUERS.REMOTE;
const approve = () => ({ code: '00' });

let app: TestingApp;
let folder: string;
beforeEach(() => void (process.env.PROSA_DATA_DIR = folder = mkdtempSync(join(tmpdir(), 'switch-'))));
afterEach(async () => {
  await app.stop();
  rmSync(folder, { recursive: true });
});

async function start(change = (module: TestingModule) => module, router = {}) {
  const module = TestingModule.create({ providers: [Router, Issuer, FraudRules, FraudCheck] })
    .mockService(Settle, () => tvf({}))
    .withConfig({
      router: {
        proc: 'router',
        prefixes: { 4: 'LOCAL', 5: 'LOCAL', 55: 'REMOTE' },
        outbox: { url: 'shm://switch/OUTBOX', key, retry_delay: 5 },
        answers: { url: 'shm://switch/ANSWERS', key },
        ...router,
      },
      issuer: { proc: 'issuer', issuer: 'LOCAL', ledger: join(folder, 'ledger.db'), card_key: key },
    });
  app = await change(module).start();
}

const codeOf = async (payment, service = Pay) => (await app.request(service, payment)).code;

async function settled(count: number) {
  while (app.requests(Settle).length < count) await sleep(5);
  return app.requests(Settle);
}

it('debits a repeated payment once, and settles it with a masked card', async () => {
  await start();
  expect([...(await Promise.all([codeOf(local), codeOf(local)])), await codeOf(local)]).toEqual(['00', '00', '00']);
  expect(await codeOf({ ...local, amount: 1 })).toBe('94');
  expect(app.requests(ISSUERS.LOCAL.authorize)).toHaveLength(1);
  expect(await settled(1)).toEqual([
    { id: 'TERM0001/R00000000001', kind: 'payment', card: '411111******1111', amount: 1250 },
  ]);
});

it('declines fraud, an unknown card and an absent issuer', async () => {
  await start((module) =>
    module.overrideProvider(FraudRules).useValue({ risk: ({ amount }) => Number(amount === 13) }),
  );
  const payments = [{ ...local, amount: 13 }, { ...local, pan: '6011111111111117' }, remote];
  const codes = await Promise.all(
    payments.map((payment, index) => codeOf({ ...payment, terminal: `TERM000${index}` })),
  );
  expect([codes, app.requests(ISSUERS.LOCAL.authorize)]).toEqual([['59', '15', '91'], []]);
});

it.each([
  ['is silent', { issuer_timeout: 20, reversal_delay: 40 }],
  ['approves after the reversal has left', { issuer_timeout: 10_000, reversal_delay: 0 }],
])('declines and reverses when the issuer %s', async (_, timing) => {
  const answers = ['96', '00'];
  await start(
    (module) =>
      module
        .mockService(authorize, () => settled(1).then(approve))
        .mockService(reverse, () => ({ code: answers.shift() })),
    timing,
  );
  expect(await codeOf(remote)).toBe('68');
  expect([(await settled(1)).slice(0, 1), app.requests(reverse)]).toMatchObject([
    [{ kind: 'reversal' }],
    [{ mti: '0400' }, { mti: '0400' }],
  ]);
});

it('refuses an authorization that its reversal has overtaken', async () => {
  await start();
  expect(await codeOf(local, Undo)).toBe('00');
  await settled(1);
  expect(await codeOf(local)).toBe('68');
  expect(await app.request(ISSUERS.LOCAL.authorize, { ...local, mti: '0200' })).toEqual({ code: '68' });
});

it("reverses no payment for another's reference, and approves no repeat of one that is reversed", async () => {
  await start();
  const codes = [await codeOf(local), await codeOf({ ...local, amount: 1 }, Undo), await codeOf(local)];
  expect([...codes, await codeOf(local, Undo), await codeOf(local)]).toEqual(['00', '94', '00', '00', '68']);
  expect((await settled(2)).map(({ kind, amount }) => `${kind} ${amount}`)).toEqual(['payment 1250', 'reversal 1250']);
});
