import { chmodSync, existsSync, mkdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ProcError } from '@prosa/core';
import type Database from 'libsql';
import { dataFolder } from '../data-folder';
import type { SharedStore } from '../endpoints/endpoint';
import { Checkpoints } from './checkpoints';
import { MIGRATIONS } from './schema';
import { isBusy, openDatabase } from './sqlite';

/** Milliseconds to wait for another process's transaction, which never spans an `await`. */
const BUSY = 20_000;

const open = new Map<string, Store>();

const pathOf = (system: string): string => join(dataFolder(), 'systems', `${system}.db`);

/** The SQLite file of one system. A thread has one connection to it, so that its endpoints can commit together. */
export class Store implements SharedStore {
  /** Called after each commit of this thread. */
  readonly watchers = new Set<() => void>();
  private readonly db: Database.Database;
  private readonly checkpoints: Checkpoints;
  private readonly statements = new Map<string, Database.Statement>();
  private users = 0;
  private inTransaction = false;
  private durable = true;
  private commits = 0;
  /** What a nested transaction threw. Half of its work may be done, so the outer one cannot commit. */
  private spoiled: { error: unknown } | undefined = undefined;

  private constructor(readonly path: string) {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    const isNew = !existsSync(path);
    // Only SQLite may open the file: closing any descriptor of it drops all of this process's locks on it.
    this.db = openDatabase(path, BUSY);
    try {
      if (isNew) chmodSync(path, 0o600);
      this.db.exec('PRAGMA synchronous = FULL');
      this.useWal();
      this.checkpoints = new Checkpoints(this.db, path);
      if (this.version() !== MIGRATIONS.length) this.transaction(() => this.migrate());
    } catch (error) {
      this.db.close();
      throw error;
    }
  }

  /** Each call needs its `release`. */
  static of(system: string): Store {
    const path = pathOf(system);
    const store = open.get(path) ?? new Store(path);
    open.set(path, store);
    store.users++;
    return store;
  }

  /** The systems that this thread has open. */
  static openSystems(): string[] {
    return [...open.keys()].map((path) => basename(path, '.db'));
  }

  static exists(system: string): boolean {
    return existsSync(pathOf(system));
  }

  release(): void {
    if (--this.users > 0) return;
    open.delete(this.path);
    this.statements.clear();
    this.checkpoints.close();
    this.db.close();
  }

  /** Gives the number of rows changed, and the id of a new one. */
  run(sql: string, ...values: unknown[]): Database.RunResult {
    return this.prepare(sql).run(values);
  }

  all<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.prepare(sql).all(values) as Row[];
  }

  /** Differs after any commit, of any process. */
  revision(): string {
    const [row] = this.all<{ data_version: number }>('PRAGMA data_version');
    return `${String(row?.data_version)}.${this.commits}`;
  }

  /** One that is not `durable` survives a crash of the process, and maybe not of the machine. */
  transaction<T>(work: () => T, durable = true): T {
    if (this.inTransaction) return this.nested(work);
    this.checkOpen();
    if (durable !== this.durable) this.db.exec(`PRAGMA synchronous = ${durable ? 'FULL' : 'NORMAL'}`);
    this.durable = durable;
    this.checkpoints.makeIfDue();
    this.db.exec('BEGIN IMMEDIATE');
    this.inTransaction = true;
    let result: T;
    try {
      result = work();
      if (this.spoiled !== undefined) throw this.spoiled.error;
      this.db.exec('COMMIT');
    } catch (error) {
      // SQLite rolls back by itself when the disk is full.
      if (this.db.inTransaction) this.db.exec('ROLLBACK');
      throw error;
    } finally {
      this.inTransaction = false;
      this.spoiled = undefined;
    }
    this.commits++;
    if (durable) for (const watcher of this.watchers) watcher();
    return result;
  }

  private nested<T>(work: () => T): T {
    if (this.spoiled !== undefined) throw this.spoiled.error;
    try {
      return work();
    } catch (error) {
      this.spoiled = { error };
      throw error;
    }
  }

  /** libsql ends the process on some uses of a closed connection. */
  private checkOpen(): void {
    if (!this.db.open) throw new Error(`${this.path} is closed`);
  }

  private prepare(sql: string): Database.Statement {
    this.checkOpen();
    const statement = this.statements.get(sql) ?? this.db.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }

  /** Two processes that change the mode at once do not wait for each other, whatever the timeout. */
  private useWal(): void {
    for (const deadline = Date.now() + BUSY; ;) {
      try {
        this.db.exec('PRAGMA journal_mode = WAL');
        return;
      } catch (error) {
        if (!isBusy(error) || Date.now() > deadline) throw error;
      }
    }
  }

  private version(): number {
    const [{ user_version: version }] = this.db.prepare('PRAGMA user_version').all() as [{ user_version: number }];
    if (version <= MIGRATIONS.length) return version;
    throw new ProcError(
      `${this.path} has version ${version}, and this release reads up to ${MIGRATIONS.length}. Upgrade ProSA`,
    );
  }

  private migrate(): void {
    for (const migration of MIGRATIONS.slice(this.version())) this.db.exec(migration);
    this.db.exec(`PRAGMA user_version = ${MIGRATIONS.length}`);
  }
}
