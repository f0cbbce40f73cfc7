import type Database from 'libsql';
import { codeOf } from '../reason';

/** Opens a file, and makes it if need be. `timeout` is the milliseconds to wait for a lock. */
export function openDatabase(path: string, timeout: number): Database.Database {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- a flow with no store must not load a native module
  const Sqlite = require('libsql') as typeof Database;
  const db = new Sqlite(path);
  db.exec(`PRAGMA busy_timeout = ${timeout}`);
  return db;
}

export function isBusy(error: unknown): boolean {
  return codeOf(error).startsWith('SQLITE_BUSY');
}
