import { isUtf8 } from 'node:buffer';
import type Database from 'libsql';
import { SqlError } from './statement';

// The library ends the process on text that is not UTF-8, such as an import from Latin-1 leaves, and cuts text at a NUL.
// So a query gives its text in hexadecimal.

/** Undefined for a statement that cannot be a subquery, such as one with `RETURNING`. */
export function withTextInHex(db: Database.Database, text: string, width: number): Database.Statement | undefined {
  const names = Array.from({ length: width }, (_, index) => `c${index}`);
  const cells = names.map((name) => `iif(typeof(${name}) = 'text', hex(${name}), ${name})`);
  try {
    // Materialized, so that each expression is worked out once.
    return db.prepare(
      `WITH prosa_rows (${names.join()}) AS MATERIALIZED (${text}\n) SELECT ${cells.join()} FROM prosa_rows`,
    );
  } catch {
    return undefined;
  }
}

export function textFromHex(hex: string, column: string): string {
  const bytes = Buffer.from(hex, 'hex');
  if (isUtf8(bytes)) return bytes.toString();
  const message = `${column} holds text that is not UTF-8. Mend it, or select it with CAST(... AS BLOB)`;
  throw new SqlError({ message, code: 'SQLITE_MISMATCH', fault: 'data' });
}
