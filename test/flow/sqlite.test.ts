import { join } from 'node:path';
import Database from 'libsql';
import { flowCommand } from '../support/flows';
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
