import { appendFileSync, cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'libsql';
import { checkout } from '../support/checkout';
import { spawnNode } from '../support/child';
import { folderWith } from '../support/programs';

jest.setTimeout(300_000);
const trial = (name: string, args: string[], env = {}) =>
  spawnNode([join(checkout, 'apps/sample/dist/trials', name), ...args], { env });
const chaos = (...more: string[]) =>
  trial('chaos.js', ['--seed', '7', '--payments', '2000', ...more], { TMPDIR: folderWith() });

it('loses and doubles no payment through every fault, by a checker that finds each kind of mistake', async () => {
  const output = await chaos('--keep').succeeded();
  expect(output).toMatch(
    /2000 payments: [1-9]\d\d+ approved.*\n[1-9]\d* debits were undone, and .*\nNo payment is lost/,
  );
  const [, kept] = /files in (.*)/.exec(output);
  expect(readFileSync(join(kept, 'switch.log'), 'utf8')).toMatch(/fraud-check.*[Rr]estart/);
  expect(readFileSync(join(kept, 'settlement.csv'), 'utf8')).toMatch(
    /^id,kind,card,amount\r?\n[^]*,payment,400000\*{6}\d{4},\d+/,
  );

  const folder = folderWith();
  cpSync(kept, folder, { recursive: true });
  rmSync(join(folder, 'switch.log'));
  appendFileSync(join(folder, 'settlement.csv'), Buffer.from('4000009876000015', 'hex'));
  const db = new Database(join(folder, 'local-ledger.db'));
  const paid = (offset) => `SELECT rowid FROM entries GROUP BY payment HAVING sum(amount) > 0 LIMIT 1 OFFSET ${offset}`;
  db.exec(
    `INSERT INTO entries SELECT * FROM entries WHERE rowid = (${paid(0)}); DELETE FROM entries WHERE rowid = (${paid(1)})`,
  );
  db.close();
  const checker = trial('check.js', [folder]);
  expect(await checker.exited).toBe(1);
  for (const fault of ['doubled', 'approved, and not debited', 'a card number in a file'])
    expect(checker.stdout).toContain(`1 × ${fault}`);
});

it('fails with the outbox switched off', async () => {
  const child = chaos('--no-outbox');
  expect([await child.exited, child.output]).toEqual([1, expect.stringContaining('debited, and not approved')]);
});
