import { createHash } from 'node:crypto';
import { type Logger, ProcError } from '@prosa/core';
import { EndpointError } from '../engine/endpoint-error';
import { pause } from '../pause';
import { reasonOf } from '../reason';
import { isAlive, Owner } from '../store/owner';
import { Store } from '../store/store';
import type { Branch } from './branch';
import type { Datasource } from './datasource';
import { sql, SqlError } from './statement';

// A prepared transaction is named `prosa1:FLOW:OWNER:ROUND:BRANCH`, and the decision to commit it is the row `OWNER:ROUND`.
// With no such row and no living owner, nobody can decide any more, and it is rolled back.

/** Milliseconds between two searches for what a dead copy of the flow has left. Its locks are held until then. */
const RECOVERY_PAUSE = 1000;
const NAME = /^prosa1:\w+:(([\w-]+):\d+):\d+$/;
/** Another copy of the flow has just finished it, or is doing so. */
const FINISHED = ['42704', '55000'];

/** The two-phase commit of one round. */
export class Decision {
  private readonly prepared: { datasource: Datasource; name: string }[] = [];

  constructor(
    private readonly store: Store,
    private readonly prefix: string,
    private readonly id: string,
  ) {}

  async prepare(branches: readonly Branch[]): Promise<void> {
    await all(branches, async (branch, index) => {
      const name = `${this.prefix}${this.id}:${index}`;
      await branch.end(`PREPARE TRANSACTION '${name}'`);
      this.prepared.push({ datasource: branch.datasource, name });
    });
  }

  /** In the store's transaction that consumes the round's messages. */
  record(): void {
    this.store.transaction(() => this.store.run('INSERT INTO decisions VALUES (?)', this.id));
  }

  async carryOut(): Promise<void> {
    await all(this.prepared.splice(0), ({ datasource, name }) => finish(datasource, 'COMMIT', name));
    this.store.transaction(() => this.store.run('DELETE FROM decisions WHERE id = ?', this.id), false);
  }

  /** After a failure, if it was not carried out. What this cannot reach is left to recovery. */
  async abandon(): Promise<void> {
    const settle = async ({ datasource, name }: (typeof this.prepared)[number]): Promise<void> =>
      finish(datasource, verdictOn(this.store, this.id), name);
    await Promise.allSettled(this.prepared.splice(0).map(settle));
  }
}

/** Side by side. It throws the first failure, once all have ended. */
async function all<T extends { datasource: Datasource }>(
  items: readonly T[],
  work: (item: T, index: number) => Promise<void>,
): Promise<void> {
  const works = items.map((item, index) => EndpointError.around(item.datasource, () => work(item, index)));
  for (const outcome of await Promise.allSettled(works)) if (outcome.status === 'rejected') throw outcome.reason;
}

function verdictOn(store: Store, decision: string): 'COMMIT' | 'ROLLBACK' {
  return store.all('SELECT 1 FROM decisions WHERE id = ?', decision).length > 0 ? 'COMMIT' : 'ROLLBACK';
}

function finish(datasource: Datasource, verdict: 'COMMIT' | 'ROLLBACK', name: string): Promise<void> {
  return datasource.use((connection) => connection.control(`${verdict} PREPARED '${name}'`));
}

/** The coordinator of one run of a flow. */
export class TwoPhase {
  private readonly store: Store;
  private readonly owner: Owner;
  private readonly prefix: string;
  private readonly closing = new AbortController();
  private watching: Promise<void> | undefined = undefined;
  private rounds = 0;

  constructor(
    private readonly datasources: readonly Datasource[],
    { system, queue }: { system: string; queue: string },
    flow: string,
    private readonly logger: Logger,
  ) {
    this.store = Store.of(system);
    this.owner = new Owner(this.store);
    // With the store's own id: another machine's flow of the same names has other decisions.
    const [{ id } = { id: '' }] = this.store.all<{ id: string }>('SELECT id FROM identity');
    this.prefix = `prosa1:${createHash('sha256')
      .update(JSON.stringify([id, flow, queue]))
      .digest('hex')
      .slice(0, 32)}:`;
  }

  /** Checks the servers, and finishes what earlier runs have left. */
  async open(rounds: number): Promise<void> {
    // The moment of its start tells one server from another, whatever it is called.
    const question = sql`SELECT current_setting('max_prepared_transactions'), pg_postmaster_start_time()`;
    const servers: unknown[] = [];
    for (const datasource of this.datasources) {
      await EndpointError.around(datasource, async () => {
        const { rows } = await datasource.use((connection) => connection.run(question));
        const [most, needed] = [Number(rows[0]?.[0]), rounds * this.datasources.length];
        servers.push(rows[0]?.[1]);
        if (most >= rounds * servers.filter((server) => server === servers.at(-1)).length)
          return this.recover(datasource);
        const fix = `Run ALTER SYSTEM SET max_prepared_transactions = ${Math.max(100, needed)}, and restart the server`;
        throw new ProcError(
          `XA needs a prepared transaction for each instance and datasource, and max_prepared_transactions is ${most}. ${fix}`,
          {
            recoverable: false,
          },
        );
      });
    }
    this.watching = this.watch();
  }

  newDecision(): Decision {
    return new Decision(this.store, this.prefix, `${this.owner.id}:${++this.rounds}`);
  }

  /** Once the owner is gone, what this run has left is recovered like any other's. */
  async close(): Promise<void> {
    this.closing.abort();
    await this.watching;
    try {
      this.owner.close();
      if (this.watching !== undefined) await this.recoverAll('warn');
    } finally {
      this.store.release();
    }
  }

  private async watch(): Promise<void> {
    while (await pause(RECOVERY_PAUSE, this.closing.signal)) await this.recoverAll('debug');
  }

  private async recoverAll(level: 'warn' | 'debug'): Promise<void> {
    for (const datasource of this.datasources) {
      await this.recover(datasource).catch((error: unknown) => {
        this.logger.log(
          level,
          `${datasource.url} may hold prepared transactions until this flow runs again: ${reasonOf(error)}`,
        );
      });
    }
  }

  /** A dead owner's decisions are kept: a database that this run does not know may still need them. */
  private async recover(datasource: Datasource): Promise<void> {
    const { rows } = await datasource.use((connection) =>
      connection.run(
        sql`SELECT gid FROM pg_prepared_xacts WHERE database = current_database() AND starts_with(gid, ${this.prefix})`,
      ),
    );
    for (const [name] of rows as [string][]) {
      const [, decision, owner = ''] = NAME.exec(name) ?? [];
      // The owner first: only after its death is the absence of a decision final.
      if (decision === undefined || isAlive(this.store, owner)) continue;
      const verdict = verdictOn(this.store, decision);
      try {
        await finish(datasource, verdict, name);
        this.logger.warn(
          `${datasource.url} held a transaction in doubt, which is now ${verdict === 'COMMIT' ? 'committed' : 'rolled back'}`,
        );
      } catch (error) {
        if (!(error instanceof SqlError && FINISHED.includes(error.code))) throw error;
      }
    }
  }
}
