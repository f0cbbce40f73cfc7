import { unescape } from 'node:querystring';
import { ProcError, reasonOfSocketError, tlsClientOptions } from '@prosa/core';
import type * as Pg from 'pg';
import { loadPeer } from '../optional-peer';
import { atMost } from '../pause';
import type { PostgresSettings } from './datasource-settings';
import { type Answer, type Column, type Connection, quoted, sql, SqlError, type Statement } from './statement';

// By the ids of types: the type, and an array of it.
const EXACT = new Map([
  [20, 1016],
  [1700, 1231],
]);
const JSONS = new Map([
  [114, 199],
  [3802, 3807],
]);
/** Dates and timestamps stay text: a `Date` would drop microseconds, and move a day into the local zone. */
const TIMES = new Map([
  [1082, 1182],
  [1114, 1115],
  [1184, 1185],
  [1186, 1187],
]);
const TEXT_ARRAY = 1009;

/** The server, the connection or the disk has failed, or the database is read-only. */
const OUTAGES = /^(08|53|57P|58|XX|25006|25P03)/;
const DATA_FAULTS = /^(2[123]|44|54000|P0)/;
const CONTENTION = /^(40|55P03)/;
/** French, German and Spanish servers quote with guillemets. */
const QUOTED = /\s?:?\s?["«»].*["«»]/s;

/** The server's routines for a `RAISE`, which may give any code, and for row security, whose code is that of a missing grant. */
const REFUSERS = ['exec_stmt_raise', 'ExecWithCheckOptions'];

const isAmong = (family: Map<number, number>, id: number): boolean =>
  family.has(id) || [...family.values()].includes(id);

function isoOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(isoOf);
  return typeof value === 'string'
    ? value.replace(/^(\d+-\d\d-\d\d) (\d.*)/, '$1T$2').replace(/(T.*[+-]\d\d)$/, '$1:00')
    : value;
}

function parsersOf({ types }: typeof Pg): Pg.CustomTypesConfig {
  const usual = types.getTypeParser as (id: number) => (text: string) => unknown;
  const getTypeParser = (id: number): ((text: string) => unknown) => {
    const family = [EXACT, JSONS, TIMES].find((each) => isAmong(each, id));
    if (family === undefined) return usual(id);
    const read = family.has(id) ? String : usual(TEXT_ARRAY);
    return family === TIMES ? (text): unknown => isoOf(read(text)) : read;
  };
  return { getTypeParser };
}

/** The driver reads `PGSSLMODE` only if it is told nothing. As in libpq, the variable does not bind a Unix socket. */
function isSecure({ sslmode, ssl }: PostgresSettings, host: string): boolean {
  if (sslmode !== undefined) return sslmode !== 'disable';
  return ssl !== undefined || (!host.startsWith('/') && !/^(disable|allow|prefer|)$/.test(process.env.PGSSLMODE ?? ''));
}

export class PostgresConnection implements Connection {
  isBroken = false;
  defers = false;

  private constructor(private readonly client: Pg.Client) {
    client.on('error', () => (this.isBroken = true));
  }

  static async open(settings: PostgresSettings, flow: string): Promise<PostgresConnection> {
    const pg = loadPeer('pg') as typeof Pg;
    const url = new URL(settings.url);
    const host = settings.host ?? (unescape(url.hostname).replace(/^\[|\]$/g, '') || process.env.PGHOST || 'localhost');
    const client = new pg.Client({
      host,
      port: Number(url.port) || undefined,
      database: unescape(url.pathname.slice(1)) || undefined,
      user: settings.user ?? (unescape(url.username) || undefined),
      password: settings.password ?? (unescape(url.password) || undefined),
      ssl: isSecure(settings, host) && tlsClientOptions(host, settings.ssl),
      application_name: flow,
      connectionTimeoutMillis: settings.connectTimeout,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      types: parsersOf(pg),
    });
    const connection = new PostgresConnection(client);
    try {
      await client.connect();
      // An input is acknowledged after the commit, so that must not return before it is on the disk.
      const { rows } = await connection.run(sql`
        SELECT EXISTS (SELECT FROM pg_constraint WHERE condeferrable),
          set_config('lock_timeout', ${Math.ceil(settings.lockTimeout)}, false), set_config('DateStyle', 'ISO', false),
          set_config('extra_float_digits', '3', false),
          set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), false)`);
      connection.defers = rows[0]?.[0] === true;
      return connection;
    } catch (cause) {
      await connection.close();
      const reason = reasonOfSocketError(cause).replace(
        /^SASL:.*password must be a.*/,
        'the server asks for a password',
      );
      const recoverable = !/^(28|3D)/.test(String((cause as { code?: string }).code));
      throw new ProcError(`cannot connect: ${reason}`, { recoverable });
    }
  }

  async run({ parts, values }: Statement): Promise<Answer> {
    const text = parts.reduce((whole, part, index) => `${whole}$${index}${/^\w/.test(part) ? ' ' : ''}${part}`);
    // The extended protocol takes one statement only.
    const query = { text, values: [...values], rowMode: 'array', queryMode: 'extended' } as const;
    const { fields, rows, rowCount } = await this.translated(this.client.query<unknown[]>(query));
    const columns = fields.map(({ name, dataTypeID: id }) => {
      return { name, kind: isAmong(EXACT, id) ? 'exact' : isAmong(JSONS, id) ? 'json' : 'plain' } as const;
    });
    return { columns, rows, count: rowCount ?? rows.length };
  }

  begin(): Promise<void> {
    return this.control('BEGIN');
  }

  async control(commands: string): Promise<void> {
    const { command } = await this.translated(this.client.query(commands));
    // That is how the server answers the commit of a transaction that has failed.
    if (command === 'ROLLBACK' && !commands.startsWith('ROLLBACK')) throw new Error('the transaction was rolled back');
  }

  async columnsOf(schema: string | undefined, table: string): Promise<Column[]> {
    const name = [schema ?? [], table].flat().map(quoted).join('.');
    const { rows } = await this.run(sql`
      SELECT attname, base.typname, base.typcategory, greatest(atttypmod, own.typtypmod),
        EXISTS (SELECT FROM pg_constraint WHERE conrelid = attrelid AND contype = 'p' AND attnum = ANY (conkey)),
        CASE base.typname WHEN 'money' THEN scale(0::money::numeric) END
      FROM pg_attribute JOIN pg_type own ON own.oid = atttypid
        JOIN pg_type base ON base.oid = coalesce(nullif(own.typbasetype, 0), own.oid)
      WHERE attrelid = to_regclass(${name}) AND attnum > 0 AND NOT attisdropped
      ORDER BY attnum`);
    return (rows as [string, string, string, number, boolean, number | null][]).map(
      ([column, type, category, modifier, isKey, cents]) => ({
        name: column,
        kind: kindOf(type, category),
        scale:
          /^_?numeric$/.test(type) && modifier >= 4 ? (((modifier - 4) & 0x7ff) ^ 1024) - 1024 : (cents ?? undefined),
        isSingle: type === 'float4',
        isKey,
      }),
    );
  }

  async close(): Promise<void> {
    this.isBroken = true;
    await atMost(1000, this.client.end());
    this.client.connection.stream.destroy();
  }

  private async translated<T>(query: Promise<T>): Promise<T> {
    try {
      return await query;
    } catch (error) {
      const { code = '', severity, message = '', hint, routine = '' } = error as Partial<Pg.DatabaseError>;
      if (severity === undefined || (OUTAGES.test(code) && code !== '08P01')) {
        this.isBroken = true;
        throw hint === undefined ? error : new Error(`${message}. ${hint}`, { cause: error });
      }
      const isData = DATA_FAULTS.test(code) || REFUSERS.includes(routine);
      const fault = CONTENTION.test(code) ? 'contention' : isData ? 'data' : 'statement';
      // Errors of this class quote the value.
      throw new SqlError({ message: code.startsWith('22') ? message.replace(QUOTED, '') : message, code, fault });
    }
  }
}

function kindOf(type: string, category: string): Column['kind'] {
  if (/^int\d$/.test(type)) return 'integer';
  if (/^float\d$/.test(type)) return 'float';
  const byType: Partial<Record<string, Column['kind']>> = {
    numeric: 'decimal',
    money: 'decimal',
    date: 'date',
    timestamp: 'timestamp',
    timestamptz: 'instant',
    json: 'json',
    jsonb: 'json',
    bytea: 'bytes',
  };
  return byType[type] ?? (category === 'A' ? 'array' : category === 'S' ? 'text' : 'other');
}
