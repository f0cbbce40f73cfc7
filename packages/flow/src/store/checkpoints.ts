import { realpathSync, statSync } from 'node:fs';
import type Database from 'libsql';
import { openDatabase } from './sqlite';

// Before 3.51.3, SQLite can lose a commit that starts the log anew just as another connection begins a checkpoint: the
// "WAL-reset bug". Its automatic checkpoints take no write lock, so they are off, and these are made under that lock.

/** Bytes of the log past which it is copied into the database. The commit that starts it anew cuts it back to this. */
const LONGEST_LOG = 4 * 2 ** 20;

/** Keeps the log of one store short. */
export class Checkpoints {
  /** A connection cannot make a checkpoint inside its own transaction. */
  private copier: Database.Database | undefined = undefined;
  private readonly log: string;

  constructor(
    private readonly writer: Database.Database,
    private readonly path: string,
  ) {
    // SQLite puts it beside the file, not beside a link to it.
    this.log = `${realpathSync(path)}-wal`;
    writer.exec(`PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = ${LONGEST_LOG}`);
  }

  /** Between two transactions of the writer. It throws if that cannot get the lock. */
  makeIfDue(): void {
    if ((statSync(this.log, { throwIfNoEntry: false })?.size ?? 0) <= LONGEST_LOG) return;
    // A transaction of its own: only one that begins after the checkpoint can start the log anew.
    this.writer.exec('BEGIN IMMEDIATE');
    try {
      this.copier ??= openDatabase(this.path, 0);
      this.copier.exec('PRAGMA synchronous = FULL; PRAGMA wal_checkpoint(PASSIVE)');
    } catch {
      // As on a full disk. The log still holds every commit, and the next transaction tries again.
    } finally {
      this.writer.exec('ROLLBACK');
    }
  }

  close(): void {
    this.copier?.close();
  }
}
