import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type Database from 'libsql';
import { isBusy, openDatabase } from './sqlite';
import type { Store } from './store';

/** Milliseconds after which a file that nobody has locked cannot be one that is about to be. */
const SETTLED = 60_000;

const folderOf = (store: Store): string => `${store.path}-owners`;

/**
 * The holder of claims. It lives while it holds a lock on a file of its own, which the system drops with the process.
 * A process id would be wrong once it is reused, or seen from another container.
 */
export class Owner {
  readonly id: string = randomUUID();
  private readonly lock: Database.Database;

  constructor(private readonly store: Store) {
    const folder = folderOf(store);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const id of readdirSync(folder)) {
      const made = statSync(join(folder, id), { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
      if (Date.now() - made > SETTLED && !isAlive(store, id)) forget(store, id);
    }
    this.lock = openDatabase(join(folder, this.id), 1000);
    try {
      this.lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    } catch (error) {
      this.lock.close();
      throw error;
    }
  }

  close(): void {
    this.lock.exec('ROLLBACK');
    this.lock.close();
    try {
      forget(this.store, this.id);
    } catch {
      // As on a full disk. The next consumer finds the lock gone, and frees the claims.
    }
  }
}

/** Gives back the claims of owners that have died. */
export function freeTheDead(store: Store, living = ''): void {
  const others = store.all<{ owner: string }>('SELECT DISTINCT owner FROM claims WHERE owner != ?', living);
  for (const { owner } of others) if (!isAlive(store, owner)) forget(store, owner);
}

function forget(store: Store, id: string): void {
  store.transaction(() => store.run('DELETE FROM claims WHERE owner = ?', id), false);
  rmSync(join(folderOf(store), id), { force: true });
}

export function isAlive(store: Store, id: string): boolean {
  const file = join(folderOf(store), id);
  if (!existsSync(file)) return false;
  let db: Database.Database | undefined;
  try {
    db = openDatabase(file, 0);
    // Only a read: two that look at once must not take each other's lock for the owner's.
    db.exec('PRAGMA schema_version');
    return false;
  } catch (error) {
    if (isBusy(error)) return true;
    if (existsSync(file)) throw error;
    return false;
  } finally {
    db?.close();
  }
}
