// What passes between a script and a database. It is plain data, because the script may be in another thread.

import type { TimeKind } from './table-times';

/** A list is an array of PostgreSQL. */
export type SqlValue = null | string | number | bigint | boolean | Buffer | readonly SqlValue[];

/** A value is bound between each two parts. */
export interface Statement {
  readonly parts: readonly string[];
  readonly values: readonly SqlValue[];
}

export interface Answer {
  /** An `exact` number and `json` come as text, also inside an array. */
  readonly columns: readonly { readonly name: string; readonly kind: 'exact' | 'json' | 'plain' }[];
  readonly rows: readonly (readonly unknown[])[];
  /** Rows found or changed. */
  readonly count: number;
}

/** Why a database refused a statement. It holds no value of the statement. */
export interface Refusal {
  readonly message: string;
  /** PostgreSQL's SQLSTATE, or SQLite's name for the error. */
  readonly code: string;
  /** `data` would be refused again, and `contention` may not be. */
  readonly fault: 'data' | 'contention' | 'statement';
}

/** The statement did nothing, and its database is sound. Any other error of a connection is its end. */
export class SqlError extends Error implements Refusal {
  readonly code: string;
  readonly fault: Refusal['fault'];

  constructor({ message, code, fault }: Refusal) {
    super(message);
    this.name = 'SqlError';
    this.code = code;
    this.fault = fault;
  }
}

/** What a table's column holds, as far as writing to it needs to know. */
export interface Column {
  readonly name: string;
  readonly kind: 'text' | 'integer' | 'decimal' | 'float' | 'json' | 'array' | 'bytes' | 'boolean' | TimeKind | 'other';
  /** For a decimal, or an array of them: the digits after its point, if they are limited. */
  readonly scale?: number;
  /** For a float: it has 32 bits. */
  readonly isSingle?: boolean;
  /** It holds a number as a 64-bit integer or a float, whatever its type is called. */
  readonly isNarrow?: boolean;
  readonly isKey: boolean;
}

/** One connection. It runs one call at a time. */
export interface Connection {
  readonly isBroken: boolean;
  /** Whether a constraint may wait for the commit, and `SET CONSTRAINTS` can ask it sooner. */
  readonly defers: boolean;
  run(statement: Statement): Promise<Answer>;
  begin(): Promise<void>;
  /** Runs commands of the flow's own, which have no values and give no rows. */
  control(commands: string): Promise<void>;
  /** None if there is no such table. */
  columnsOf(schema: string | undefined, table: string): Promise<Column[]>;
  close(): Promise<void>;
}

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A statement of the flow's own. */
export function sql(parts: readonly string[], ...values: SqlValue[]): Statement {
  return { parts, values };
}
