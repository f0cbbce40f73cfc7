import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'libsql';
import { flowCommand, runFlow } from '../support/flows';
import { folderWith, jsonLines } from '../support/programs';
import { describeSql } from './sql-behaviour';

async function database(schema: string) {
  const path = join(folderWith(), 'test.db');
  const db = new Database(path);
  db.exec(schema);
  const rows = async (query) =>
    db
      .prepare(query)
      .safeIntegers()
      .raw()
      .all()
      .map((row) => row.map((cell) => cell?.toString() ?? null));
  return { url: `sqlite:${path}`, rows, db };
}

describeSql(database);

it('refuses a number that a NUMERIC column would round, and keeps it in TEXT', async () => {
  const { url, rows } = await database('CREATE TABLE t (n NUMERIC, exact TEXT, bytes BLOB, yes BOOLEAN)');
  const long = '12345678901234567890.123456789';
  const cwd = folderWith({
    'in.jsonl': `{"n":${long}}\n{"n":12.50,"exact":${long},"bytes":"aGk=","yes":true}\n`,
    'db.json': { db: url },
  });
  const run = flowCommand(cwd, '-i file:in.jsonl -o sql://db/t -d db.json');
  expect([await run.exited, run.stderr]).toEqual([1, expect.stringContaining('Make its column TEXT')]);
  expect(await rows('SELECT n, exact, hex(bytes), yes FROM t')).toEqual([['12.5', long, '6869', '1']]);
});

it("waits for another program's lock, and names the script's line when it is not given up", async () => {
  const { url, rows, db } = await database('CREATE TABLE t (n)');
  const script =
    'export default async (n, { sql }) => {\n  console.log("asking");\n  await sql("db")`insert into t values (${n})`;\n}';
  const cwd = folderWith({
    'in.jsonl': '1\n',
    'add.js': script,
    'patient.json': { db: url },
    'hasty.json': { db: { url, lock_timeout: 10 } },
  });
  db.exec('BEGIN IMMEDIATE');
  const hasty = flowCommand(cwd, '-i file:in.jsonl -l exe add -d hasty.json -e file:stdout');
  expect(jsonLines(await hasty.succeeded())).toMatchObject([{ attempts: 3, cause: 'add.js:3: database is locked' }]);
  const patient = flowCommand(cwd, '-i file:in.jsonl -l exe add -d patient.json');
  await patient.waitFor(/asking/);
  db.exec('COMMIT');
  await patient.succeeded();
  expect(await rows('SELECT n FROM t')).toEqual([['1']]);
});

it('commits the database first, so that the failure of an output repeats a message and loses none', async () => {
  const { url, rows } = await database('CREATE TABLE t (n)');
  const script = 'export default async (n, { sql }) => (await sql("db")`insert into t values (${n})`, n)';
  const cwd = folderWith({ 'in.jsonl': '1\n2\n', 'add.js': script, 'db.json': { db: url } });
  await flowCommand(cwd, '-i file:in.jsonl -o shm://a/IN').succeeded();
  expect(
    await flowCommand(cwd, '-i shm://a/IN?mode=input -o shm://b/OUT?capacity=1 -l exe add -d db.json').exited,
  ).toBe(1);
  expect([await rows('SELECT n FROM t'), await flowCommand(cwd, '-i shm://a/IN').succeeded()]).toEqual([
    [['1'], ['2']],
    '2\n',
  ]);
});

/** Gives what the flow writes for each line, and then the causes of its failures. */
async function outcomes(url: string, lines: unknown[], keys) {
  const cwd = folderWith({ 'in.jsonl': lines.map((line) => JSON.stringify(line)).join('\n') });
  const [input, output, error] = ['in', 'out', 'errors'].map((name) => ({ url: `file:${join(cwd, name)}.jsonl` }));
  await runFlow({ input, output, error, datasources: { db: url }, ...keys });
  const read = (name) => (existsSync(join(cwd, name)) ? jsonLines(readFileSync(join(cwd, name), 'utf8')) : []);
  return [...read('out.jsonl'), ...read('errors.jsonl').map(({ cause }) => cause)];
}

it('reads and binds exactly, or refuses: odd text, placeholders, lists and a changed table', async () => {
  const { url, db } = await database("CREATE TABLE t (a INTEGER, b); INSERT INTO t VALUES (1, 'é'), (2, '')");
  const all = (sql) => sql`select * from t order by a desc; -- the last first`;
  const tries = [
    all,
    (sql) => (db.exec('ALTER TABLE t RENAME a TO c; ALTER TABLE t RENAME b TO a'), all(sql)),
    (sql) => sql`select 'a' || char(0) || 'b' as text, ${[{ a: 1 }]} as list`,
    (sql) => sql`select c from t where c = 1 union all select '007'`,
    (sql) => sql`select cast(x'5a6feb' as text) as name`,
    (sql) => sql`select :id as a, ${1} as b`,
    (sql) => sql`select 'x' like ? as a, ${1} as b`,
  ];
  const logic = async (index, { sql }) => ({ rows: await tries[index](sql('db')) });
  expect((await outcomes(url, [...tries.keys()], { logic })).map((each) => each.rows ?? each)).toEqual([
    [
      { a: 2, b: '' },
      { a: 1, b: 'é' },
    ],
    [
      { c: 1, a: 'é' },
      { c: 2, a: '' },
    ],
    [{ text: 'a\0b', list: '[{"a":1}]' }],
    [{ c: 1 }, { c: '007' }],
    ...['name holds text that is not UTF-8', 'placeholder', 'placeholder'].map((part) => expect.stringContaining(part)),
  ]);
});

it("refuses what a column's affinity would change, and reads a spreadsheet's booleans", async () => {
  const { url, rows } = await database('CREATE TABLE t (code STRING, plain, yes BOOLEAN, f REAL)');
  const lines = [
    { code: '007' },
    { code: '123456789012345678901' },
    { f: '1e999' },
    { plain: '007', ' Yes ': 'TRUE', f: ' ' },
  ];
  expect(await outcomes(url, lines, { output: 'sql://db/t' })).toEqual(
    [/column TEXT/, /column TEXT/, /is a float/].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(await rows('SELECT * FROM t')).toEqual([[null, '007', '1', null]]);
});

it.each([
  ['gave up on a lock', 'SELECT 1', 10, 'SQLITE_BUSY'],
  ['waited through a change of the schema', 'ALTER TABLE t ADD more', 10_000, [{ n: 1, more: null }]],
])('commits what follows a NONTXN statement that %s', async (_, change, lockTimeout, outcome) => {
  const { url, rows, db } = await database('CREATE TABLE t (n); CREATE TABLE later (n)');
  const logic = async (n, { sql }) => {
    db.exec(`BEGIN IMMEDIATE; ${change}`);
    const blocked = sql('db')`insert into t (n) values (${n}) returning *`.catch(({ code }) => code);
    await Promise.race([blocked, sleep(100)]);
    db.exec('COMMIT');
    await blocked;
    await sql('db')`insert into later values (${n})`;
    return { outcome: await blocked };
  };
  const datasources = { db: { url, txn: 'NONTXN', lock_timeout: lockTimeout } };
  expect(await outcomes(url, [1], { logic, datasources })).toEqual([{ outcome }]);
  expect(await rows('SELECT n FROM later')).toEqual([['1']]);
});

it('syncs the removal of the journal, which is what commits', async () => {
  const { url } = await database('CREATE TABLE t (n)');
  const logic = async (_, { sql }) => (await sql('db')`pragma synchronous`)[0];
  expect(await outcomes(url, [1], { logic })).toEqual([{ synchronous: 3 }]);
});
