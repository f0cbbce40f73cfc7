import { spawnSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { CODES } from '../contracts';
import { madeUpPayment, seeded } from '../demo/payments';
import { HttpLine, IsoLine } from './lines';
import { Rig } from './rig';
import { pay, type Receipt } from './terminal';

const TERMINALS = 200;

const FAULTS: Record<string, (rig: Rig, random: () => number) => Promise<unknown>> = {
  'held answers': async ({ wire }, random) => wire?.holdAnswers(1200 + random() * 1500),
  'cut links': async ({ wire }, random) => wire?.cut(500 + random() * 3000),
  'killed workers': (rig) => (rig.switch.tell('kill'), sleep(100)),
  'killed switches': (rig) => rig.switch.end('SIGKILL').then(() => rig.startSwitch()),
};

/** Every fourth terminal is a shop. Gives the number of faults of each kind. */
async function drive(rig: Rig, seed: string, count: number, receipts: Receipt[]): Promise<number> {
  const random = seeded(`${seed} faults`);
  const rounds = Math.max(2, Math.round(count / 5000));
  const shuffled = (): (typeof FAULTS)[string][] =>
    Object.values(FAULTS)
      .map((fault) => ({ fault, rank: random() }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ fault }) => fault);
  const plan = Array.from({ length: rounds }, shuffled).flat();
  const stretch = count / (plan.length + 1);
  let [taken, begunFaults] = [0, 0];

  const terminals = Array.from({ length: TERMINALS }, async (_, index) => {
    const line = index % 4 === 0 ? new HttpLine(rig.ports.shop) : new IsoLine(rig.ports.terminal);
    while (taken < count) {
      // They keep no more than a stretch ahead of the faults, so that each fault meets traffic.
      if (taken >= (begunFaults + 1.5) * stretch) {
        await sleep(10);
        continue;
      }
      const reference = `R${String(++taken).padStart(11, '0')}`;
      const own = seeded(`${seed} ${reference}`);
      const receipt = await pay(line, madeUpPayment(own, `TERM${String(index).padStart(4, '0')}`, reference), own);
      receipts.push(receipt);
      // Or an outage, whose declines come at once, would use most of the payments up.
      if (receipt.codes.includes(CODES.unavailable)) await sleep(1000);
    }
    line.close();
  });

  const strike = async (): Promise<void> => {
    const lasting: Promise<unknown>[] = [];
    for (const fault of plan) {
      const at = (begunFaults + 0.75 + random() / 2) * stretch;
      begunFaults++;
      while (taken < at) await sleep(2);
      lasting.push(fault(rig, random));
      // One on the wire goes on while the next strikes.
      if (fault === FAULTS['killed switches']) await lasting.at(-1);
    }
    await Promise.all(lasting);
  };
  await Promise.all([...terminals, strike()]);
  return rounds;
}

async function main(): Promise<number> {
  const text = (fallback: string): { type: 'string'; default: string } => ({ type: 'string', default: fallback });
  const { values } = parseArgs({
    options: { seed: text('1'), payments: text('50000'), 'no-outbox': { type: 'boolean' }, keep: { type: 'boolean' } },
  });
  const [count, hasOutbox] = [Number(values.payments), !values['no-outbox']];
  if (!Number.isInteger(count) || count < 1000) throw new Error('--payments must be a whole number from 1000');
  // Every message is logged, so that the search for card numbers has something to find.
  const env = {
    PROSA_OBSERVABILITY: '{ level: debug, payloads: true }',
    SLOW_SHARE: '0.02',
    ROUTER: hasOutbox ? 'router' : 'router-without-outbox',
  };
  const [rig, receipts, began] = [await new Rig(env).start(true), [] as Receipt[], Date.now()];
  console.log(`Seed ${values.seed}: ${count} payments, with files in ${rig.folder}`);
  const progress = setInterval(() => console.log(`${receipts.length} done`), 10_000).unref();
  const rounds = await drive(rig, values.seed, count, receipts);
  clearInterval(progress);
  await (hasOutbox ? rig.settled() : sleep(4000));
  await rig.stop();
  writeFileSync(
    join(rig.folder, 'terminals.jsonl'),
    receipts.map((receipt) => `${JSON.stringify(receipt)}\n`).join(''),
  );
  console.log(
    `${Object.keys(FAULTS)
      .map((name) => `${rounds} ${name}`)
      .join(', ')}, in ${Math.round((Date.now() - began) / 1000)} s`,
  );
  const { status } = spawnSync(process.execPath, [join(__dirname, 'check.js'), rig.folder], { stdio: 'inherit' });
  if (status === 0 && !values.keep) rmSync(rig.folder, { recursive: true });
  return status ?? 1;
}

main().then(
  (code) => process.exit(code),
  (error: unknown) => {
    console.error((error as Error).message);
    process.exit(2);
  },
);
