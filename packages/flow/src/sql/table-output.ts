import { unescape } from 'node:querystring';
import { ProcError, ServiceError } from '@prosa/core';
import type { EndpointUse, FlowOutput } from '../endpoints/endpoint';
import type { TableSettings } from '../endpoints/sql-scheme';
import type { FlowMessage } from '../message';
import { reasonOf } from '../reason';
import { Branch } from './branch';
import type { Datasource } from './datasource';
import { type Column, quoted, sql, SqlError, type SqlValue, type Statement } from './statement';
import { type Row, TableRows } from './table-rows';

/** Values in one statement. SQLite takes 32,766. */
const MOST_VALUES = 10_000;

/** Inserts or upserts rows. */
export class TableOutput implements FlowOutput {
  /** Whether the round's unit of work writes its rows. If not, each call has a transaction of its own. */
  readonly joinsRound: boolean;
  readonly send: FlowOutput['send'];
  readonly request: FlowOutput['request'];
  /** Set after a deadlock. Batches whose keys overlap would have one after another, and each costs a second. */
  takesTurns = false;
  private readonly rows: TableRows;
  private readonly key: readonly Column[];
  private readonly onConflict: 'fail' | 'update' | 'skip';
  private readonly read = new WeakMap<FlowMessage, Row[]>();

  private constructor(
    readonly datasource: Datasource,
    readonly settings: TableSettings,
    private readonly name: string,
    columns: readonly Column[],
    { errors = false }: EndpointUse,
  ) {
    const atOnce = !errors && (settings.txn === 'NONTXN' || datasource.txn === 'NONTXN');
    this.joinsRound = !errors && !atOnce;
    this.send = atOnce ? undefined : (messages): Promise<void> => this.commit(messages);
    this.request = atOnce ? (message): Promise<undefined> => this.commitOne(message) : undefined;
    this.rows = new TableRows(settings, columns);
    this.key =
      settings.key?.split(',').map((each) => this.rows.require(each.trim())) ?? columns.filter(({ isKey }) => isKey);
    this.onConflict = settings.onConflict ?? (settings.key === undefined ? 'fail' : 'update');
    if (this.onConflict === 'update' && this.key.length === 0)
      throw new Error('the table has no primary key. Name its unique columns with key');
  }

  /** `table` may start with a schema and a dot. */
  static async open(
    datasource: Datasource,
    settings: TableSettings,
    table: string,
    use: EndpointUse,
  ): Promise<TableOutput> {
    const names = table.split('.').map((each) => unescape(each));
    let [schema, own = ''] = names.length === 2 ? names : [undefined, names.join('.')];
    const look = (): Promise<Column[]> => datasource.use((connection) => connection.columnsOf(schema, own));
    let columns = await look();
    if (columns.length === 0) {
      // PostgreSQL keeps a name that was created without quotes in lower case.
      [schema, own] = [schema?.toLowerCase(), own.toLowerCase()];
      columns = await look();
    }
    try {
      if (columns.length === 0) throw new Error(`the database has no table ${names.join('.')}. Create it first`);
      const output = new TableOutput(
        datasource,
        settings,
        [schema ?? [], own].flat().map(quoted).join('.'),
        columns,
        use,
      );
      await output.tryKey();
      return output;
    } catch (error) {
      throw new ProcError(reasonOf(error), { recoverable: false });
    }
  }

  check(message: FlowMessage): void {
    const lacking = (row: Row): Column | undefined => this.key.find((column) => (row.get(column) ?? null) === null);
    const rows = this.rowsOf(message);
    const column = this.onConflict === 'update' ? rows.map(lacking).find(Boolean) : undefined;
    if (column !== undefined) throw new Error(`it has no ${column.name}, which is the key of its row`);
  }

  /** One for each run of rows with the same columns. A key that comes again starts a new one, as an upsert needs. */
  statementsFor(messages: readonly FlowMessage[]): Statement[] {
    const runs: { columns: Column[]; rows: Row[]; keys: Set<string> }[] = [];
    for (const row of messages.flatMap((message) => this.rowsOf(message))) {
      const key =
        this.onConflict === 'update' ? this.key.map((column) => String(row.get(column))).join('\0') : undefined;
      let run = runs.at(-1);
      const isAlike = run?.columns.length === row.size && run.columns.every((column) => row.has(column));
      if (
        run === undefined ||
        !isAlike ||
        (run.rows.length + 1) * row.size > MOST_VALUES ||
        run.keys.has(key as string)
      )
        runs.push((run = { columns: [...row.keys()], rows: [], keys: new Set() }));
      run.rows.push(row);
      if (key !== undefined) run.keys.add(key);
    }
    return runs.map(({ columns, rows }) => this.insert(columns, rows));
  }

  /** For PostgreSQL: waits until no other batch is in the table, from any copy of the flow. It lasts until the commit. */
  turn(): Statement {
    return sql`SELECT pg_advisory_xact_lock(hashtextextended('prosa ' || to_regclass(${this.name})::oid, 0))`;
  }

  close(): void {
    // The connections are the datasource's.
  }

  private rowsOf(message: FlowMessage): Row[] {
    const rows = this.read.get(message) ?? this.rows.of(message);
    this.read.set(message, rows);
    return rows;
  }

  private insert(columns: readonly Column[], rows: readonly Row[]): Statement {
    const values = rows.flatMap((row) => columns.map((column) => row.get(column) as SqlValue));
    const between = values.slice(1).map((_, index) => ((index + 1) % columns.length === 0 ? '), (' : ', '));
    return {
      parts: [
        `INSERT INTO ${this.name} (${listOf(columns)}) VALUES (`,
        ...between,
        `) ${this.conflictClause(columns)}`,
      ],
      values,
    };
  }

  private conflictClause(columns: readonly Column[]): string {
    if (this.onConflict === 'fail') return '';
    const others = this.onConflict === 'update' ? columns.filter((column) => !this.key.includes(column)) : [];
    const target = this.onConflict === 'skip' && this.settings.key === undefined ? '' : `(${listOf(this.key)}) `;
    const sets = others.map(({ name }) => `${quoted(name)} = excluded.${quoted(name)}`);
    return `ON CONFLICT ${target}DO ${sets.length === 0 ? 'NOTHING' : `UPDATE SET ${sets.join(', ')}`}`;
  }

  /** A key with no unique index would fail the first round. */
  private async tryKey(): Promise<void> {
    if (this.settings.key === undefined) return;
    const keys = listOf(this.key);
    const text = `EXPLAIN INSERT INTO ${this.name} (${keys}) VALUES (${this.key.map(() => 'NULL').join(', ')}) ON CONFLICT (${keys}) DO NOTHING`;
    await this.datasource.use((connection) => connection.run({ parts: [text], values: [] }));
  }

  private async commit(messages: readonly FlowMessage[]): Promise<void> {
    const branch = await Branch.begin(this.datasource);
    try {
      for (const statement of this.statementsFor(messages)) await branch.run(this, statement);
      await branch.end('COMMIT');
    } finally {
      await branch.rollBack();
    }
  }

  private async commitOne(message: FlowMessage): Promise<undefined> {
    try {
      await this.commit([message]);
    } catch (error) {
      if (!(error instanceof SqlError) || error.fault === 'statement') throw error;
      throw new ServiceError(error.fault === 'data' ? 'protocol' : 'overloaded', error.message, { delivered: false });
    }
  }
}

function listOf(columns: readonly Column[]): string {
  return columns.map(({ name }) => quoted(name)).join(', ');
}
