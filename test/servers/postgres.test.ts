import { describeSql } from '../flow/sql-behaviour';
import { certificates } from '../support/certificates';
import { flowCommand, runFlow } from '../support/flows';
import { Postgres } from '../support/postgres';
import { folderWith, jsonLines } from '../support/programs';

const pki = certificates();
let server: Postgres;
beforeAll(
  async () => (server = await new Postgres({ max_prepared_transactions: 0 }, pki.as('server')).start()),
  60_000,
);
afterAll(() => server.dispose());

describeSql((schema) => server.database(schema));

async function flow(schema: string, files: object, words: string, parameters = {}) {
  const db = await server.database(schema);
  const cwd = folderWith({ ...files, 'db.json': { db: { url: db.url, ...parameters } } });
  const run = flowCommand(cwd, `${words} -d db.json`);
  return { ...db, cwd, run };
}

it.each(['1', '2'])('keeps every digit of each type, in and out, with %s instances', async (instances) => {
  const schema = `CREATE TABLE t (id BIGINT, exact NUMERIC, price NUMERIC(10, 2), list NUMERIC[], doc JSONB, day DATE, at TIMESTAMP, bytes BYTEA, yes BOOL)`;
  const line =
    '{"id":-9223372036854775808,"exact":12345678901234567890.123456789012345,"price":12.50,"list":[1.10,0.1000000000000000000001],' +
    '"doc":{"n":12345678901234567890},"day":"2024-02-29","at":"2024-02-29T10:00:00.123456","bytes":"AP8=","yes":true}\n';
  const script = `export default async (row, { sql }) => {
    await sql('db')\`insert into t (exact) values (\${row.exact})\`;
    return (await sql('db')\`select * from t where id = any(\${[row.id]}) and exact in (select exact from t where id is null)\`)[0];
  }`;
  const { cwd, run } = await flow(
    schema,
    { 'in.jsonl': line, 'read.js': script },
    '-i file:in.jsonl -o sql://db/public.t',
  );
  await run.succeeded();
  expect(await flowCommand(cwd, `-i file:in.jsonl -l exe read -d db.json -T ${instances}`).succeeded()).toBe(line);
});

it('refuses what a column would round or misread, and quotes no value', async () => {
  const lines = [
    '{"price":1.005}',
    '{"day":"03/04/2024"}',
    '{"id":"private-value"}',
    '{"day":"29 Feb 2024","price":"1.500"}',
  ];
  const schema = 'CREATE TABLE t (price NUMERIC(10, 2), day DATE, id UUID)';
  const { run, rows } = await flow(
    schema,
    { 'in.jsonl': lines.join('\n') },
    '-i file:in.jsonl -o sql://db/t -e file:stdout',
  );
  const causes = jsonLines(await run.succeeded()).map(({ cause }) => cause);
  expect(causes).toEqual([
    'price has 3 decimals, and its column keeps 2',
    expect.stringMatching(/^day /),
    'invalid input syntax for type uuid',
  ]);
  expect(await rows('SELECT price, day FROM t')).toEqual([['1.50', '2024-02-29']]);
});

it('fails only the message that breaks a deferred constraint', async () => {
  const schema = 'CREATE TABLE t (id INT PRIMARY KEY, parent INT REFERENCES t DEFERRABLE INITIALLY DEFERRED)';
  const script =
    'export default async (pairs, { sql }) => { for (const [id, parent] of pairs) await sql("db")`insert into t values (${id}, ${parent})` }';
  const files = { 'in.jsonl': '[[1,2],[2,1]]\n[[3,99]]\n[[4,5],[5,4]]\n', 'add.js': script };
  const { run, rows } = await flow(schema, files, '-i file:in.jsonl -l exe add -C 10 -e file:stdout');
  expect(jsonLines(await run.succeeded())).toMatchObject([{ body: '[[3,99]]' }]);
  expect((await rows('SELECT id FROM t ORDER BY id')).flat()).toEqual(['1', '2', '4', '5']);
});

it('fails no message for a lost connection, even if the script catches the error, and goes on as a server', async () => {
  const script = `
  export default async (n, { sql }) => {
    await sql('db')\`insert into t values (\${n})\`;
    if (!globalThis.cut && n === 2) await (globalThis.cut = sql('db')\`select pg_terminate_backend(pg_backend_pid())\`.catch(() => {}));
    return n;
  }`;
  const { cwd, run, rows } = await flow(
    'CREATE TABLE t (n INT)',
    { 'in.jsonl': '1\n2\n3\n', 'add.js': script },
    '-i file:in.jsonl -o shm://a/IN',
  );
  await run.succeeded();
  const serving = flowCommand(cwd, '-i shm://a/IN?mode=input -l exe add -d db.json -m server');
  await serving.waitFor(/^3$/m);
  expect([serving.stdout, (await rows('SELECT n FROM t ORDER BY n')).flat()]).toEqual(['1\n2\n3\n', ['1', '2', '3']]);
});

it.each([
  ['trusts its authority', () => ({ ssl: pki.trusting('ca') }), 0, /"ssl":true/],
  ['refuses another', () => ({ ssl: pki.trusting('rogue') }), 1, /leads to nothing in ssl.store/],
  ['never takes sslmode=require without verifying', () => ({ sslmode: 'require' }), 1, /cannot connect/],
  [
    'names a user that does not exist',
    () => ({ user: 'nobody' }),
    1,
    /The datasource db: cannot connect: role "nobody"/,
  ],
])('%s', async (_, parameters, code, output) => {
  const script = 'export default (_, { sql }) => sql("db")`select ssl from pg_stat_ssl where pid = pg_backend_pid()`';
  const { run } = await flow('', { 'in.jsonl': '1\n', 'ask.js': script }, '-i file:in.jsonl -l exe ask', parameters());
  expect([await run.exited, run.output]).toEqual([code, expect.stringMatching(output)]);
});

it('sends nothing in clear when PGSSLMODE asks for TLS', async () => {
  const cwd = folderWith({ 'db.json': { db: `postgres://teller@127.0.0.1:${server.port}/postgres` } });
  const run = flowCommand(cwd, '-i shm://a/IN -d db.json', { PGSSLMODE: 'require' });
  expect([await run.exited, run.stderr]).toEqual([1, expect.stringMatching(/cannot connect.*certificate/)]);
});

it('refuses XA at start-up on a server with no prepared transactions, with the fix', async () => {
  const { run } = await flow('', {}, '-i shm://a/IN?mode=input&txn=XA');
  expect([await run.exited, run.stderr]).toEqual([
    1,
    expect.stringContaining('is 0. Run ALTER SYSTEM SET max_prepared_transactions'),
  ]);
});

it('rounds nothing in money, arrays and floats, keeps zones, and takes JSON from a cell', async () => {
  const schema = 'CREATE TABLE Odd (m MONEY, list NUMERIC(5, 1)[], r REAL, at TIMESTAMP, doc JSONB, none JSONB)';
  const lines = [
    { m: 1.005 },
    { list: [1.25] },
    { r: 16_777_217 },
    { m: 1.5, list: [1.5, null], r: 0.1, at: '2024-03-04T10:00:00+02:00', doc: '{"a":1}', none: '' },
  ];
  const files = { 'in.jsonl': lines.map((line) => JSON.stringify(line)).join('\n') };
  const { run, rows } = await flow(schema, files, '-i file:in.jsonl -o sql://db/Odd -e file:stdout');
  expect(jsonLines(await run.succeeded()).map(({ cause }) => cause.split(' ')[0])).toEqual(['m', 'list', 'r']);
  expect(await rows('SELECT * FROM odd')).toEqual([
    ['$1.50', '{1.5,NULL}', '0.1', '2024-03-04 08:00:00', '{"a": 1}', null],
  ]);
});

const withSetting = (schema: string, setting: string) =>
  `${schema}; DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET ${setting}', current_database()); END $$`;

it('upserts batches whose keys overlap, from several instances', async () => {
  const lines = Array.from(
    { length: 2000 },
    (_, n) => `{"id":${(n * 37 * (1 + Math.floor(n / 101))) % 101}, "n":${n}}`,
  );
  const { cwd, run, rows } = await flow(
    withSetting('CREATE TABLE t (id INT PRIMARY KEY, n INT)', 'deadlock_timeout = 20'),
    { 'in.jsonl': lines.join('\n') },
    '-i file:in.jsonl -o shm://a/ROWS',
  );
  await run.succeeded();
  await flowCommand(
    cwd,
    '-i shm://a/ROWS?mode=input -o sql://db/t?on_conflict=update -d db.json -T 4 -C 100',
  ).succeeded();
  expect(await rows('SELECT count(*) FROM t')).toEqual([['101']]);
});

it('gives another attempt a new snapshot under REPEATABLE READ', async () => {
  const { url, rows } = await server.database(
    withSetting('CREATE TABLE t AS SELECT 0 AS n', 'default_transaction_isolation = "repeatable read"'),
  );
  let overtaken;
  const logic = async (_, { sql }) => {
    await sql('db')`select * from t`;
    await (overtaken ??= rows('UPDATE t SET n = n + 10'));
    await sql('db')`update t set n = n + 1`;
  };
  await runFlow({ input: 'timer:clock?timeout=1', limit: 1, output: 'dummy:', datasources: { db: url }, logic });
  expect(await rows('SELECT n FROM t')).toEqual([['11']]);
});

/** Writes the rows to the table `t` from this process, and gives the flow's outcome. */
function write(url: string, lines: object[], parameters = '') {
  const cwd = folderWith({ 'in.jsonl': lines.map((line) => JSON.stringify(line)).join('\n') });
  const [input, output] = [{ url: `file:${cwd}/in.jsonl` }, `sql://db/t${parameters}`];
  return runFlow({ input, output, error: 'dummy:', datasources: { db: url } });
}

it('upserts by a primary key that includes other columns', async () => {
  const { url, rows } = await server.database('CREATE TABLE t (id INT, n INT, PRIMARY KEY (id) INCLUDE (n))');
  await write(
    url,
    [1, 2].map((n) => ({ id: 1, n })),
    '?on_conflict=update',
  );
  expect(await rows('SELECT * FROM t')).toEqual([['1', '2']]);
});

it('fails only the rows that a trigger or row security refuses, whatever the code', async () => {
  const { url, rows } = await server.database(`CREATE TABLE t (n INT);
    CREATE FUNCTION vet() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF NEW.n = 2 THEN RAISE 'over the limit' USING ERRCODE = 'LIMIT'; END IF;
      SELECT NEW.n INTO STRICT NEW.n WHERE NEW.n != 3;
      RETURN NEW;
    END $$;
    CREATE TRIGGER vet BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION vet();
    CREATE ROLE clerk LOGIN; GRANT INSERT ON t TO clerk;
    ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON t WITH CHECK (n != 4)`);
  await write(
    url.replace('teller', 'clerk'),
    [1, 2, 3, 4, 5].map((n) => ({ n })),
  );
  expect(await rows('SELECT n FROM t')).toEqual([['1'], ['5']]);
});

it('reads every digit of a float from a server that is set to round them', async () => {
  const { url } = await server.database(withSetting('SELECT 1', 'extra_float_digits = 0'));
  let rows;
  const logic = async (_, { sql }) => void (rows = await sql('db')`select 1234567.5::real as n`);
  await runFlow({ input: 'timer:clock?timeout=1', limit: 1, output: 'dummy:', datasources: { db: url }, logic });
  expect(rows).toEqual([{ n: 1_234_567.5 }]);
});
