import type { Txn } from '../endpoints/endpoint-settings';
import { EndpointError } from '../engine/endpoint-error';
import { pauseOrWake } from '../pause';
import { PostgresSettings, type SqliteSettings } from './datasource-settings';
import type { PlannedDatasource } from './plan-sql';
import { PostgresConnection } from './postgres-connection';
import { SqliteConnection } from './sqlite-connection';
import { type Connection, SqlError } from './statement';

/** The connections of a running flow to one database. */
export class Datasource {
  readonly txn: Txn;
  /** How an `EndpointError` names it. */
  readonly url: string;
  private readonly size: number;
  private readonly all = new Set<Connection>();
  private readonly idle: Connection[] = [];
  private readonly wakers = new Set<() => void>();
  private lent = 0;

  constructor(
    name: string,
    private readonly planned: PlannedDatasource,
    private readonly flow: string,
    rounds: number,
  ) {
    this.txn = planned.txn;
    this.url = `The datasource ${name}`;
    // One more for an output that commits by itself, and one for recovery. SQLite has one writer anyway.
    this.size = planned.settings instanceof PostgresSettings ? rounds + 2 : 1;
  }

  /** Runs a call, and makes any error but a `SqlError` the failure of this datasource. */
  async guard<T>(call: () => Promise<T>): Promise<T> {
    try {
      return await call();
    } catch (error) {
      throw error instanceof SqlError || error instanceof EndpointError ? error : new EndpointError(this, error);
    }
  }

  /** Lends a connection for some work, with no transaction. */
  async use<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await this.acquire();
    try {
      return await work(connection);
    } finally {
      await this.release(connection);
    }
  }

  /** A connection in a new transaction. It needs its `release`. */
  async begin(): Promise<Connection> {
    for (;;) {
      const isOld = this.idle.length > 0;
      const connection = await this.acquire();
      try {
        await connection.begin();
        return connection;
      } catch (error) {
        await this.release(connection);
        // One that lay idle may have been cut without a word.
        if (!isOld || !connection.isBroken) throw error;
      }
    }
  }

  async release(connection: Connection): Promise<void> {
    if (connection.isBroken) await this.discard(connection);
    else this.idle.push(connection);
    this.freePlace();
  }

  async close(): Promise<void> {
    await Promise.all([...this.all].map((connection) => this.discard(connection)));
  }

  private async acquire(): Promise<Connection> {
    const { settings } = this.planned;
    for (const deadline = performance.now() + settings.lockTimeout; this.lent >= this.size;) {
      if (!(await pauseOrWake(deadline - performance.now(), [], this.wakers))) continue;
      const message = 'another transaction of this flow held the database for longer than lock_timeout';
      throw new SqlError({ message, code: 'SQLITE_BUSY', fault: 'contention' });
    }
    this.lent++;
    try {
      for (let old = this.idle.pop(); old !== undefined; old = this.idle.pop()) {
        if (!old.isBroken) return old;
        await this.discard(old);
      }
      const connection = await (settings instanceof PostgresSettings
        ? PostgresConnection.open(settings, this.flow)
        : SqliteConnection.open(settings as SqliteSettings));
      this.all.add(connection);
      return connection;
    } catch (error) {
      this.freePlace();
      throw error;
    }
  }

  private freePlace(): void {
    this.lent--;
    const [first] = this.wakers;
    first?.();
  }

  private async discard(connection: Connection): Promise<void> {
    this.all.delete(connection);
    await connection.close();
  }
}
