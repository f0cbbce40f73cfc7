// Judges a run from its folder alone, with none of the switch's code: node check.js FOLDER
import { createReadStream, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'libsql';
import { CARD_STARTS } from '../demo/payments';
import type { Entry } from '../ledger';
import type { Receipt } from './terminal';

const CARD = new RegExp(`(${CARD_STARTS.join('|')})\\d{6}`);

function entriesIn(folder: string): Map<string, Entry[]> {
  const entries = new Map<string, Entry[]>();
  for (const name of ['local-ledger.db', 'remote-ledger.db']) {
    const db = new Database(join(folder, name));
    for (const entry of db.prepare('SELECT * FROM entries ORDER BY rowid').all() as Entry[])
      entries.set(entry.payment, [...(entries.get(entry.payment) ?? []), entry]);
    db.close();
  }
  return entries;
}

function faultOf({ outcome, amount, codes }: Receipt, entries: readonly Entry[]): string | undefined {
  const debits = entries.filter(({ kind }) => kind === 'debit').length;
  const balance = entries.reduce((sum, entry) => sum + entry.amount, 0);
  if (debits > 1) return 'doubled';
  if (new Set(codes.map((code) => code === '00')).size > 1) return 'both approved and declined';
  if (outcome === 'approved') return debits === 1 && balance === amount ? undefined : 'approved, and not debited';
  return balance === 0 ? undefined : 'debited, and not approved';
}

/** As text, or packed two digits to a byte. */
async function holdsCard(file: string): Promise<boolean> {
  let tail: Buffer = Buffer.alloc(0);
  for await (const chunk of createReadStream(file, { highWaterMark: 2 ** 20 })) {
    const bytes = Buffer.concat([tail, chunk as Buffer]);
    if (CARD.test(bytes.toString('latin1')) || CARD.test(bytes.toString('hex'))) return true;
    tail = bytes.subarray(-16);
  }
  return false;
}

async function check(folder: string): Promise<boolean> {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) =>
    statSync(join(folder, name)).isFile(),
  );
  const faults: [kind: string, where: string][] = [];
  for (const name of files) if (await holdsCard(join(folder, name))) faults.push(['a card number in a file', name]);

  const receipts = readFileSync(join(folder, 'terminals.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line) as Receipt);
  const entries = entriesIn(folder);
  const known = new Set(receipts.map(({ payment }) => payment));
  for (const payment of entries.keys())
    if (!known.has(payment)) faults.push(['in a ledger, and from no terminal', payment]);
  for (const receipt of receipts) {
    const fault = faultOf(receipt, entries.get(receipt.payment) ?? []);
    if (fault !== undefined) faults.push([fault, receipt.payment]);
  }

  const ended = (wanted: Receipt['outcome']): number => receipts.filter(({ outcome }) => outcome === wanted).length;
  const booked = (order: string): number =>
    [...entries.values()].filter((each) => each.map(({ kind }) => kind).join() === order).length;
  console.log(
    `${receipts.length} payments: ${ended('approved')} approved, ${ended('declined')} declined, ${ended('reversed')} reversed by their terminal`,
  );
  console.log(
    `${booked('debit,reversal')} debits were undone, and ${booked('reversal,refusal')} reversals reached the issuer before their authorization`,
  );
  for (const kind of new Set(faults.map(([each]) => each))) {
    const places = faults.flatMap(([each, where]) => (each === kind ? where : []));
    console.log(`FAILED: ${places.length} × ${kind}, such as ${String(places[0])}`);
  }
  if (faults.length === 0)
    console.log(`No payment is lost or doubled, and none of the ${files.length} files holds a card number`);
  return faults.length === 0;
}

void check(process.argv[2] ?? '.').then((isGood) => (process.exitCode = isGood ? 0 : 1));
