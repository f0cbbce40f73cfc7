import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { flowCommand, runFlow } from '../support/flows';
import { folderWith, jsonLines } from '../support/programs';
import './shm-scratch';

export interface TestDatabase {
  readonly url: string;
  /** Every value as text, or null. */
  rows(query: string): Promise<(string | null)[][]>;
}

const NASTY = `Robert'); DROP TABLE notes; -- "x" $1 ? \\ é😀`;
const ACCOUNTS = 'CREATE TABLE accounts (id INTEGER PRIMARY KEY, balance BIGINT CHECK (balance >= 0), owner TEXT);';

/** What every kind of datasource must do. */
export function describeSql(database: (schema: string) => Promise<TestDatabase>) {
  /** Runs a flow in this process over JSON Lines, with the datasource `db`. */
  async function run(schema: string, lines: unknown[], keys, parameters = '') {
    const db = await database(schema);
    const cwd = folderWith({
      'in.jsonl': lines.map((line) => (typeof line === 'string' ? line : JSON.stringify(line))).join('\n'),
    });
    const file = (name) => ({ url: `file:${join(cwd, name)}` });
    const ends = { input: file('in.jsonl'), output: file('out.jsonl'), error: file('errors.jsonl') };
    const ended = await runFlow({ ...ends, datasources: { db: db.url + parameters }, ...keys });
    const text = (name) => readFileSync(join(cwd, name), 'utf8');
    return {
      ...db,
      ...ended,
      text,
      errors: () => jsonLines(text('errors.jsonl')),
      causes: () => jsonLines(text('errors.jsonl')).map(({ cause }) => cause),
    };
  }

  describe('ctx.sql', () => {
    it('stores a value with quotes and SQL text as text, and gives rows and counts', async () => {
      const logic = async ({ note }, { sql }) => {
        const { count } = await sql('db')`insert into notes values (${note}, ${7}, ${null})`;
        return { count, rows: await sql('db')`select * from notes where note = ${note}` };
      };
      const { text, rows } = await run('CREATE TABLE notes (note TEXT, n TEXT, nothing_ TEXT)', [{ note: NASTY }], {
        logic,
      });
      expect(jsonLines(text('out.jsonl'))).toEqual([{ count: 1, rows: [{ note: NASTY, n: '7', nothing_: null }] }]);
      expect(await rows('SELECT note FROM notes')).toEqual([[NASTY]]);
    });

    it('keeps every digit of a BIGINT, and gives a plain number where that is exact', async () => {
      const logic = async ({ id, balance }, { sql }) => {
        const [row] = await sql('db')`insert into accounts values (${id}, ${balance}, null) returning balance`;
        return { ...row, type: typeof row.balance };
      };
      const { text } = await run(ACCOUNTS, ['{"id":1,"balance":9223372036854775807}', { id: 2, balance: 5 }], {
        logic,
      });
      expect(text('out.jsonl')).toBe(
        '{"balance":9223372036854775807,"type":"bigint"}\n{"balance":5,"type":"number"}\n',
      );
    });

    it.each([1, 100])('undoes a failed attempt and no other message, at a commit count of %i', async (commit_count) => {
      const logic = async (id, { sql }) => {
        await sql('db')`insert into accounts values (${id}, 0, null)`;
        if (id === 2) throw new Error('no');
        return { id };
      };
      const { rows, errors } = await run(ACCOUNTS, [1, 2, 3, 1], { logic, commit_count });
      expect(await rows('SELECT id FROM accounts ORDER BY id')).toEqual([['1'], ['3']]);
      expect(errors()).toMatchObject([
        { body: '2', attempts: 3, delivered: false },
        { body: '1', attempts: 1, cause: expect.stringMatching(/unique/i) },
      ]);
    });

    it('lets a script catch a refusal and go on', async () => {
      const logic = async (id, { sql }) => {
        await sql('db')`insert into accounts values (${id}, 1, null)`;
        const error = await sql('db')`update accounts set balance = -1`.catch((caught) => caught);
        await sql('db')`update accounts set owner = ${error.code}`;
        await sql('db')`select nothing_ from nowhere`.catch(() => undefined);
      };
      const { rows } = await run(ACCOUNTS, [1], { logic });
      expect(await rows('SELECT balance, owner FROM accounts')).toEqual([
        ['1', expect.stringMatching(/^(23514|SQLITE_CONSTRAINT_CHECK)$/)],
      ]);
    });

    it('undoes the statements of a message whose output refuses it', async () => {
      const logic = async (data, { sql }) => (await sql('db')`insert into accounts values (${data.id}, 0, null)`, data);
      const output = { url: `file:${join(folderWith(), 'out.csv')}` };
      const { rows, failed } = await run(ACCOUNTS, [{ id: 1 }, { id: 2, extra: 1 }, { id: 3 }], {
        logic,
        output,
        commit_count: 10,
      });
      expect([failed, await rows('SELECT id FROM accounts ORDER BY id')]).toEqual([1, [['1'], ['3']]]);
    });

    it('commits each statement under NONTXN, and then never tries the message again', async () => {
      const logic = async (id, { sql }) => {
        await sql('db')`insert into accounts values (${id}, 0, null)`;
        throw new Error('no');
      };
      const { rows, errors } = await run(ACCOUNTS, [1], { logic }, '?txn=NONTXN');
      expect([await rows('SELECT id FROM accounts'), errors()]).toMatchObject([
        [['1']],
        [{ attempts: 1, delivered: true }],
      ]);
    });

    it('refuses what could not run as it was meant', async () => {
      const tries = [
        (db) => db('select 1'),
        (db) => db`select '${1}'`,
        (db) => db`select ${undefined}`,
        (db) => db`select ${'a\0b'}`,
        (db) => db`/* mine */ commit`,
        (db) => db`select 1; delete from accounts`,
        (db) => db`select * from accounts where id = ?`,
        (db) => db`select 1 as a, 2 as a`,
        (_, { sql }) => sql('bd')`select 1`,
        (db) => db`select ';' as "a;b" -- it's fine;`,
      ];
      const { causes, done } = await run(ACCOUNTS, [...tries.keys()], {
        logic: (index, ctx) => tries[index](ctx.sql('db'), ctx),
      });
      const expected = [
        'takes a template',
        'inside quotes',
        'is undefined',
        'NUL',
        'To roll back, throw',
        'one statement',
        'placeholder',
        'named a',
        'no datasource named bd',
      ];
      expect([done, causes()]).toEqual([1, expected.map((part) => expect.stringContaining(part))]);
    });

    it('applies each message once from workers, also when one is lost', async () => {
      const db = await database(`${ACCOUNTS} INSERT INTO accounts VALUES (1, 0, null)`);
      const script = `export default async (n, { sql }) => {
        await sql('db')\`update accounts set balance = balance + \${n}\`;
        if (n === 1000) process.exit(1);
      }`;
      const cwd = folderWith({
        'in.jsonl': `${'1\n'.repeat(7)}1000\n${'1\n'.repeat(33)}`,
        'add.js': script,
        'db.json': { db: db.url },
        'flow.yml': 'max_attempts: 2\nlogic: exe add',
      });
      await flowCommand(cwd, '-f flow.yml -i file:in.jsonl -e file:errors.jsonl -d db.json -T 2 -C 5').succeeded();
      expect(await db.rows('SELECT balance FROM accounts')).toEqual([['40']]);
    }, 60_000);
  });

  describe('sql: as an output', () => {
    const all = 'SELECT id, balance, owner FROM accounts ORDER BY id';

    it('inserts in batches, and fails only the messages that the table refuses', async () => {
      const lines = [
        { id: 1, balance: 10, owner: NASTY },
        { ID: 2 },
        { id: 3, balance: -1 },
        { id: 1, balance: 5 },
        [{ id: 4 }, { id: 2 }],
        { id: 5, ownr: 'x' },
        { id: 6, balance: 1.5 },
        { id: 7, balance: '12,50' },
        '"text"',
        '{"id":8,"balance":9007199254740993,"owner":1.50}',
      ];
      const { rows, causes, done } = await run(ACCOUNTS, lines, { output: 'sql://db/accounts', commit_count: 100 });
      expect(await rows(all)).toEqual([
        ['1', '10', NASTY],
        ['2', null, null],
        ['8', '9007199254740993', '1.50'],
      ]);
      const expected = [
        /check/i,
        /unique/i,
        /unique/i,
        /Did you mean owner/,
        /balance has 1 decimals/,
        /balance must be a number/,
        /must be an object/,
      ];
      expect([done, causes()]).toEqual([3, expected.map((pattern) => expect.stringMatching(pattern))]);
    });

    it('upserts in order, and leaves alone the columns that a row does not name', async () => {
      const lines = [
        { id: 1, balance: 1, owner: 'a' },
        { id: 1, balance: 2 },
        { id: 1, balance: 3 },
        { id: 2, balance: 4 },
        { balance: 5 },
      ];
      const { rows, causes } = await run(ACCOUNTS, lines, {
        output: 'sql://db/accounts?on_conflict=update',
        commit_count: 100,
      });
      expect([await rows(all), causes()]).toEqual([
        [
          ['1', '3', 'a'],
          ['2', '4', null],
        ],
        [expect.stringContaining('it has no id')],
      ]);
    });

    it('adds nothing for a message that comes again, given a column for its MID', async () => {
      const db = await database('CREATE TABLE events (mid TEXT UNIQUE, n INTEGER, at TEXT)');
      const cwd = folderWith({ 'in.csv': 'n;at\r\n1;\r\n;x\r\n', 'db.yml': `datasources:\n  db: "${db.url}"` });
      for (let count = 0; count < 2; count++)
        await flowCommand(
          cwd,
          '-i file:in.csv -o sql://db/events?mid_column=mid&on_conflict=skip -d db.yml',
        ).succeeded();
      expect(await db.rows('SELECT n, at FROM events ORDER BY at')).toEqual([
        ['1', ''],
        [null, 'x'],
      ]);
    });

    it('shows a script the rows of earlier messages, and undoes its statements with its own row', async () => {
      const logic = async (data, { sql }) => {
        if (data.balance === undefined) return data;
        const { count } = await sql('db')`update accounts set owner = ${`by ${data.id}`}`;
        return { ...data, balance: data.balance * count };
      };
      const lines = [{ id: 1 }, { id: 1 }, { id: 2, balance: 10 }, { id: 3, balance: -1 }, { id: 4 }];
      const { rows, failed } = await run(ACCOUNTS, lines, { logic, output: 'sql://db/accounts', commit_count: 100 });
      expect([failed, await rows(all)]).toEqual([
        2,
        [
          ['1', null, 'by 2'],
          ['2', '10', null],
          ['4', null, null],
        ],
      ]);
    });

    it.each(['TXN', 'NONTXN'])('stores records under %s, and fails each alone', async (txn) => {
      const keys = { processors: [], output: `sql://db/accounts?txn=${txn}` };
      const { rows, failed } = await run(ACCOUNTS, [[{ id: 1 }, { id: 1 }, { id: 2 }]], keys);
      expect([failed, await rows('SELECT id FROM accounts ORDER BY id')]).toEqual([1, [['1'], ['2']]]);
    });

    it('takes failed messages', async () => {
      const schema = 'CREATE TABLE failures (step TEXT, body TEXT)';
      const { rows } = await run(schema, ['{"a":'], { error: 'sql://db/failures?unknown_fields=ignore' });
      expect(await rows('SELECT * FROM failures')).toEqual([['parse', '{"a":']]);
    });

    it.each([
      ['nothing_', 'no table nothing_'],
      ['accounts?key=idd', 'Did you mean id?'],
      ['accounts?key=owner', 'ON CONFLICT'],
    ])('refuses %s before it takes a message', async (table, part) => {
      const { state, log, failed } = await run(ACCOUNTS, [{ id: 1 }], { output: `sql://db/${table}` });
      expect([state, failed, log]).toEqual(['crashed', 0, expect.stringContaining(part)]);
    });
  });
}
