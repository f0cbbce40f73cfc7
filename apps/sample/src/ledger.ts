import { createHmac } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'libsql';
import { CODES, idOf, type Payment } from './contracts';

/** Cents that each card may spend. */
const CREDIT = 100_000_000;

// Nothing here stops a second debit of one payment. That is the switch's job, and its failure would show.
const SCHEMA = `
  PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA user_version = 1;
  CREATE TABLE IF NOT EXISTS entries (payment TEXT NOT NULL, kind TEXT NOT NULL, card TEXT NOT NULL, amount INTEGER NOT NULL);
  CREATE INDEX IF NOT EXISTS entries_by_payment ON entries (payment);
  CREATE TABLE IF NOT EXISTS cards (card TEXT PRIMARY KEY, spent INTEGER NOT NULL) WITHOUT ROWID;`;

export interface Entry {
  readonly payment: string;
  /** A `refusal` is an authorization that came after its reversal. */
  readonly kind: 'debit' | 'reversal' | 'refusal';
  readonly card: string;
  readonly amount: number;
}

/** An issuer's books. A card is known by a keyed hash of its number. */
export class Ledger {
  private readonly db: Database.Database;
  private readonly sql: Record<'entries' | 'enter' | 'spent' | 'spend', Database.Statement>;
  private group: { works: (() => string)[]; codes: Promise<string[]> } | undefined = undefined;

  constructor(
    path: string,
    private readonly cardKey: string,
  ) {
    mkdirSync(dirname(path), { recursive: true });
    const db = (this.db = new Database(path));
    db.exec(SCHEMA);
    this.sql = {
      entries: db.prepare('SELECT * FROM entries WHERE payment = ?'),
      enter: db.prepare('INSERT INTO entries VALUES (?, ?, ?, ?)'),
      spent: db.prepare('SELECT spent FROM cards WHERE card = ?'),
      spend: db.prepare('INSERT INTO cards VALUES (?, ?) ON CONFLICT DO UPDATE SET spent = spent + excluded.spent'),
    };
  }

  /** Gives field 39, once the entry is on disk. */
  debit(payment: Payment): Promise<string> {
    const [id, card] = [idOf(payment), this.cardOf(payment)];
    return this.commit(() => {
      if (this.entriesOf(id).some(({ kind }) => kind === 'reversal')) {
        this.enter({ payment: id, kind: 'refusal', card, amount: 0 });
        return CODES.tooLate;
      }
      const [{ spent } = { spent: 0 }] = this.sql.spent.all([card]) as { spent: number }[];
      if (spent + payment.amount > CREDIT) return CODES.noFunds;
      this.enter({ payment: id, kind: 'debit', card, amount: payment.amount });
      return CODES.approved;
    });
  }

  /** Once for each payment. With no debit it is entered all the same, since the authorization may be on its way. */
  reverse(payment: Payment): Promise<string> {
    const [id, card] = [idOf(payment), this.cardOf(payment)];
    return this.commit(() => {
      const entries = this.entriesOf(id);
      const debit = entries.find(({ kind }) => kind === 'debit');
      if (!entries.some(({ kind }) => kind === 'reversal'))
        this.enter({ payment: id, kind: 'reversal', card: debit?.card ?? card, amount: -(debit?.amount ?? 0) });
      return CODES.approved;
    });
  }

  async close(): Promise<void> {
    await this.group?.codes.catch(() => undefined);
    this.db.close();
  }

  private cardOf({ pan }: Payment): string {
    return createHmac('sha256', this.cardKey).update(pan).digest('base64url').slice(0, 22);
  }

  private entriesOf(id: string): Entry[] {
    return this.sql.entries.all([id]) as Entry[];
  }

  private enter({ payment, kind, card, amount }: Entry): void {
    this.sql.enter.run([payment, kind, card, amount]);
    this.sql.spend.run([card, amount]);
  }

  /** The entries of one turn share a sync of the disk. */
  private async commit(work: () => string): Promise<string> {
    if (!this.db.open) throw new Error('The ledger is closed');
    const works = this.group?.works ?? [];
    const index = works.push(work) - 1;
    this.group ??= {
      works,
      codes: new Promise((resolve) => setImmediate(resolve)).then(() => {
        this.group = undefined;
        return this.db.transaction(() => works.map((each) => each()))();
      }),
    };
    return (await this.group.codes)[index] as string;
  }
}
