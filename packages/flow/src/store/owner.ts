import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'libsql';
import { isBusy, type Store } from './store';

/** Milliseconds after which a file that nobody has locked cannot be one that is about to be. */
const SETTLED = 60_000;

/**
 * The holder of claims. It lives while it holds a lock on a file of its own, which the system drops with the process.
 * A process id would be wrong once it is reused, or seen from another container.
 */
export class Owner {
  readonly id = randomUUID();
  private readonly folder: string;
  private readonly lock: Database.Database;

  constructor(private readonly store: Store) {
    this.folder = `${store.path}-owners`;
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    this.lock = lockOn(join(this.folder, this.id));
    for (const id of readdirSync(this.folder)) {
      const made = statSync(join(this.folder, id), { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
      if (Date.now() - made > SETTLED && !this.isAlive(id)) this.forget(id);
    }
  }

  /** Gives back the claims of owners that have died. */
  freeTheDead(): void {
    const others = this.store.all<{ owner: string }>('SELECT DISTINCT owner FROM claims WHERE owner != ?', this.id);
    for (const { owner } of others) if (!this.isAlive(owner)) this.forget(owner);
  }

  close(): void {
    unlock(this.lock);
    try {
      this.forget(this.id);
    } catch {
      // As on a full disk. The next consumer finds the lock gone, and frees the claims.
    }
  }

  private forget(id: string): void {
    this.store.transaction(() => this.store.run('DELETE FROM claims WHERE owner = ?', id), false);
    rmSync(join(this.folder, id), { force: true });
  }

  private isAlive(id: string): boolean {
    const file = join(this.folder, id);
    try {
      if (existsSync(file)) unlock(lockOn(file));
      return false;
    } catch (error) {
      // Another process may have removed it meanwhile. The next look settles that.
      if (isBusy(error) || !existsSync(file)) return true;
      throw error;
    }
  }
}

function lockOn(file: string): Database.Database {
  const db = new Database(file, { timeout: 0 });
  try {
    db.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

function unlock(db: Database.Database): void {
  db.exec('ROLLBACK');
  db.close();
}
