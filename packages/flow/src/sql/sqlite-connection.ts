import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ProcError } from '@prosa/core';
import type Database from 'libsql';
import { codeOf, reasonOf } from '../reason';
import { isBusy, openDatabase } from '../store/sqlite';
import type { SqliteSettings } from './datasource-settings';
import { textFromHex, withTextInHex } from './sqlite-reading';
import { type Answer, type Column, type Connection, sql, SqlError, type SqlValue, type Statement } from './statement';
import { codeIn } from './template';

/** Prepared statements that are kept. The library frees one only when it is collected. */
const MOST_PREPARED = 200;
const OUTAGES = /^SQLITE_(FULL|IOERR|CORRUPT|NOTADB|CANTOPEN|NOMEM|READONLY)/;
const DATA_FAULTS = /^SQLITE_(CONSTRAINT|MISMATCH|TOOBIG)/;
const PLACEHOLDER = /\?|(?<![\w$])[:@$]\w/;

interface Prepared {
  readonly statement: Database.Statement;
  readonly columns: Answer['columns'];
  readonly isHex: boolean;
}

/** The library would bind every number as a float, and ends the process on a boolean. */
function toSqlite(value: SqlValue): unknown {
  if (typeof value === 'boolean' || (typeof value === 'number' && Number.isSafeInteger(value))) return BigInt(value);
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : String(value);
  return value;
}

function fromSqlite(value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  return typeof value === 'object' && value !== null ? Buffer.from(value as ArrayBuffer) : value;
}

function columnsIn(statement: Database.Statement): Answer['columns'] {
  return statement.columns().map(({ name }) => ({ name, kind: 'plain' }));
}

function answerOf({ statement, columns, isHex }: Prepared, values: Statement['values']): Answer {
  if (columns.length === 0) return { columns, rows: [], count: statement.run(values.map(toSqlite)).changes };
  const read = (cell: unknown, index: number): unknown =>
    isHex && typeof cell === 'string' ? textFromHex(cell, String(columns[index]?.name)) : fromSqlite(cell);
  const rows = (statement.raw().all(values.map(toSqlite)) as unknown[][]).map((cells) => cells.map(read));
  // Its table may have changed while it waited for a lock.
  return { columns: isHex ? columns : columnsIn(statement), rows, count: rows.length };
}

/** It waits for a lock between turns of the event loop, since the lock's holder may be on this thread. */
export class SqliteConnection implements Connection {
  isBroken = false;
  readonly defers = false;
  private readonly prepared = new Map<string, Prepared>();
  private schemaQuery: Database.Statement | undefined = undefined;
  private schemaVersion: unknown = undefined;
  private isUtf8 = true;

  private constructor(
    private readonly db: Database.Database,
    private readonly lockTimeout: number,
  ) {}

  static async open(settings: SqliteSettings): Promise<SqliteConnection> {
    // Absolute, or the library would take a name such as `libsql://host` for a server.
    const path = settings.path() === ':memory:' ? ':memory:' : resolve(settings.path());
    if (!existsSync(dirname(path)))
      throw new ProcError(`the folder ${dirname(path)} does not exist`, { recoverable: false });
    const connection = new SqliteConnection(openDatabase(path, 0), settings.lockTimeout);
    try {
      // With a rollback journal, which is the default, a power cut can undo a commit that is only FULL.
      await connection.control('PRAGMA foreign_keys = ON; PRAGMA synchronous = EXTRA; PRAGMA schema_version');
      return connection;
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  /**
   * The library leaves a statement that met a lock in progress until it runs again, and meanwhile the connection commits
   * nothing. So each try is of the very same statement, and a connection that gives one up has ended.
   */
  async run({ parts, values }: Statement): Promise<Answer> {
    let prepared: Prepared | undefined;
    try {
      return await this.patiently(() => answerOf((prepared ??= this.prepare(parts)), values));
    } catch (error) {
      this.isBroken ||= isBusy(error);
      throw error;
    }
  }

  /** It takes the lock at once: a reader that later writes cannot wait for it. */
  begin(): Promise<void> {
    return this.control('BEGIN IMMEDIATE');
  }

  control(commands: string): Promise<void> {
    return this.patiently(() => void this.db.exec(commands));
  }

  async columnsOf(schema: string | undefined, table: string): Promise<Column[]> {
    const { rows } = await this.run(
      sql`SELECT name, upper(type), pk FROM pragma_table_info(${table}, ${schema ?? 'main'})`,
    );
    return (rows as [string, string, number][]).map(([name, type, key]) => ({
      name,
      kind: kindOf(type),
      isNarrow: type !== '',
      isKey: key > 0,
    }));
  }

  close(): Promise<void> {
    this.isBroken = true;
    this.prepared.clear();
    this.schemaQuery = undefined;
    // The file stays open until its statements are collected, and so would its lock.
    if (this.db.open && this.db.inTransaction) this.db.exec('ROLLBACK');
    if (this.db.open) this.db.close();
    return Promise.resolve();
  }

  private prepare(parts: readonly string[]): Prepared {
    const text = parts.join(' ? ');
    if (this.prepared.get(text)?.columns.length !== 0) this.followSchema();
    const kept = this.prepared.get(text);
    if (kept !== undefined) return kept;
    // It would take the value that was meant for the next one.
    if (PLACEHOLDER.test(codeIn(parts.join(' ')).replace(/\[[^\]]*\]/g, ' '))) {
      const message = 'write each value as ${value}, not as a placeholder';
      throw new SqlError({ message, code: 'SQLITE_RANGE', fault: 'data' });
    }
    const plain = this.db.prepare(text);
    const columns = columnsIn(plain);
    const inHex =
      columns.length > 0 && this.isUtf8 ? withTextInHex(this.db, withoutSemicolon(text), columns.length) : undefined;
    const prepared = { statement: (inHex ?? plain).safeIntegers(true), columns, isHex: inHex !== undefined };
    if (this.prepared.size >= MOST_PREPARED) this.prepared.clear();
    this.prepared.set(text, prepared);
    return prepared;
  }

  /** After a change to a table, by any program, the names of a kept statement's columns would be out of date. */
  private followSchema(): void {
    // The subquery makes SQLite read the schema again.
    this.schemaQuery ??= this.db
      .prepare(
        'SELECT schema_version, encoding, (SELECT 1 FROM sqlite_schema) FROM pragma_schema_version, pragma_encoding',
      )
      .raw();
    const [[version, encoding] = []] = this.schemaQuery.all() as unknown[][];
    if (version !== this.schemaVersion) this.prepared.clear();
    this.schemaVersion = version;
    this.isUtf8 = encoding === 'UTF-8';
  }

  private async patiently<T>(work: () => T): Promise<T> {
    const deadline = performance.now() + this.lockTimeout;
    for (let pause = 1; ; pause = Math.min(2 * pause, 25)) {
      if (!this.db.open) throw new Error('it is closed');
      const wasInTransaction = this.db.inTransaction;
      try {
        return work();
      } catch (error) {
        if (error instanceof SqlError) throw error;
        const code = codeOf(error);
        // As after INSERT OR ROLLBACK, which takes the work of other messages with it.
        const isFatal = OUTAGES.test(code) || (wasInTransaction && !this.db.inTransaction);
        this.isBroken ||= isFatal;
        if (isFatal && !OUTAGES.test(code))
          throw new Error(`${reasonOf(error)}. That rolled back the whole round: use ABORT in place of ROLLBACK`, {
            cause: error,
          });
        if (isFatal) throw error;
        const fault = isBusy(error) ? 'contention' : DATA_FAULTS.test(code) ? 'data' : 'statement';
        if (fault !== 'contention' || performance.now() >= deadline)
          throw new SqlError({ message: reasonOf(error), code, fault });
      }
      await sleep(pause);
    }
  }
}

function withoutSemicolon(text: string): string {
  const end = codeIn(text).indexOf(';');
  return end < 0 ? text : text.slice(0, end);
}

/** By SQLite's own rules of affinity, in their order. */
function kindOf(type: string): Column['kind'] {
  if (type.includes('INT')) return 'integer';
  if (/CHAR|CLOB|TEXT/.test(type)) return 'text';
  if (type.includes('BLOB')) return 'bytes';
  if (/REAL|FLOA|DOUB/.test(type)) return 'float';
  if (type.startsWith('BOOL')) return 'boolean';
  return /NUM|DEC/.test(type) ? 'decimal' : 'other';
}
