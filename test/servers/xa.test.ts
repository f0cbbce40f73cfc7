import { flowCommand } from '../support/flows';
import { Postgres, tap } from '../support/postgres';
import { folderWith, jsonLines } from '../support/programs';
import { until } from '../support/sockets';

jest.setTimeout(120_000);

let server: Postgres;
beforeAll(async () => (server = await new Postgres({ max_prepared_transactions: 20 }).start()), 60_000);
afterAll(() => server.dispose());

/** Nothing in it would stop a transfer from being applied twice. */
const SCHEMA = 'CREATE TABLE account (balance BIGINT); INSERT INTO account VALUES (0); CREATE TABLE entries (id INT)';
const SCRIPT = `export default async ({ id }, { sql }) => {
  for (const [bank, amount] of [['a', -id], ['b', id]]) {
    await sql(bank)\`update account set balance = balance + \${amount}\`;
    await sql(bank)\`insert into entries values (\${id})\`;
  }
  if (id === Number(process.env.REFUSE)) throw new Error('refused');
  return { id };
}`;
const WORDS = '-i shm://bank/IN?mode=input&txn=XA -o shm://bank/DONE -l exe transfer -d db.json';
const prepared = async () => (await server.query('postgres', 'SELECT gid FROM pg_prepared_xacts')).flat();

async function banks(count: number) {
  const [a, b] = [await server.database(SCHEMA), await server.database(SCHEMA)];
  const taps = [await tap(server.port), await tap(server.port)];
  const ids = Array.from({ length: count }, (_, index) => index + 1);
  const lines = ids.map((id) => `{"id":${id}}\n`).join('');
  const cwd = folderWith({
    'in.jsonl': lines,
    'transfer.js': SCRIPT,
    'db.json': { a: taps[0].through(a.url), b: taps[1].through(b.url) },
  });
  await flowCommand(cwd, '-i file:in.jsonl -o shm://bank/IN').succeeded();
  return {
    a,
    cwd,
    taps,
    start: (more = '', env = {}) => flowCommand(cwd, `${WORDS} ${more}`.trim(), env),
    async expectEachOnce(expected = ids) {
      const total = expected.reduce((sum, id) => sum + id);
      const numbers = async (db, query) => (await db.rows(query)).flat().map(Number);
      for (const [db, balance] of [
        [a, -total],
        [b, total],
      ]) {
        expect(await numbers(db, 'SELECT id FROM entries ORDER BY id')).toEqual(expected);
        expect(await numbers(db, 'SELECT balance FROM account')).toEqual([balance]);
      }
      const done = jsonLines(await flowCommand(cwd, '-i shm://bank/DONE').succeeded());
      expect(done.map(({ id }) => id).sort((x, y) => x - y)).toEqual(expected);
      expect(await prepared()).toEqual([]);
    },
  };
}

async function kill(child) {
  child.signal('SIGKILL');
  expect(await child.exited).toBe('SIGKILL');
}

const [PREPARE, COMMIT] = [/PREPARE TRANSACTION/, /COMMIT PREPARED/];

it('applies each transfer exactly once, with a kill at each step of the commit', async () => {
  const { start, taps, expectEachOnce } = await banks(30);
  const sides = [
    ['before', 'before'],
    ['after', 'before'],
    ['before', 'after'],
    ['after', 'after'],
  ];
  const inDoubt = [];
  for (const command of [PREPARE, COMMIT]) {
    for (const [index, whens] of sides.entries()) {
      const reached = Promise.all(taps.map((each, side) => each.at(whens[side], command)));
      const child = start(`-C ${1 + (index % 2)}`);
      await reached;
      await kill(child);
      inDoubt.push((await prepared()).length);
      // A run that takes no message only recovers.
      await start('-N 0').succeeded();
      expect(await prepared()).toEqual([]);
    }
  }
  expect(inDoubt).toEqual([0, 1, 1, 2, 2, 1, 1, 0]);
  await start().succeeded();
  await expectEachOnce();
});

it('survives a kill during recovery, and a crash of the server with a commit decided', async () => {
  const { start, taps, expectEachOnce } = await banks(5);
  for (const whens of [
    ['before', 'before'],
    [undefined, 'before'],
  ]) {
    const reached = Promise.all(taps.map((each, side) => whens[side] && each.at(whens[side], COMMIT)));
    const child = start();
    await reached;
    await kill(child);
  }
  expect(await prepared()).toHaveLength(1);
  const reached = taps[0].at('before', COMMIT);
  const child = start();
  await reached;
  await server.crash();
  expect(await child.exited).toBe(1);
  await server.start();
  await start().succeeded();
  await expectEachOnce();
});

it('touches no transaction of a living copy, another flow, another machine or another program', async () => {
  const { a, cwd, start, taps, expectEachOnce } = await banks(3);
  await a.rows("BEGIN; PREPARE TRANSACTION 'theirs'");
  const reached = Promise.all(taps.map((each) => each.at('after', PREPARE)));
  const living = start();
  await reached;
  await start('-N 0').succeeded();
  expect(await prepared()).toHaveLength(3);
  await kill(living);
  await flowCommand(cwd, `${WORDS.replace('/IN?', '/OTHER?')}`).succeeded();
  await start('', { PROSA_DATA_DIR: folderWith() }).succeeded();
  expect(await prepared()).toHaveLength(3);
  await start().succeeded();
  expect(await prepared()).toEqual(['theirs']);
  await a.rows("ROLLBACK PREPARED 'theirs'");
  await expectEachOnce();
});

it("lets a running copy finish a dead one's transactions, whose locks it waits for", async () => {
  const { a, start, taps, expectEachOnce } = await banks(20);
  const reached = Promise.all(taps.map((each) => each.at('before', COMMIT)));
  const victim = start();
  await reached;
  const survivor = start();
  await until(async () => (await a.rows("SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock'")).length > 0);
  await kill(victim);
  await survivor.succeeded();
  await expectEachOnce();
});

it('rolls a failed transfer back in both databases, from workers too', async () => {
  const { start, expectEachOnce } = await banks(6);
  await start('-T 2 -C 2 -e shm://bank/REFUSED', { REFUSE: '3' }).succeeded();
  await expectEachOnce([1, 2, 4, 5, 6]);
});

it('rolls back what is prepared when an output fails', async () => {
  const { cwd, start, expectEachOnce } = await banks(3);
  expect(await flowCommand(cwd, WORDS.replace('DONE', 'DONE?capacity=1')).exited).toBe(1);
  await expectEachOnce([1]);
  await start().succeeded();
  await expectEachOnce();
});

it('refuses at start-up a server with too few prepared transactions for all its datasources', async () => {
  const { url } = await server.database();
  const cwd = folderWith({ 'db.json': { a: url, b: url } });
  const run = flowCommand(cwd, '-i shm://bank/IN?mode=input&txn=XA -d db.json -T 11');
  expect([await run.exited, run.stderr]).toEqual([1, expect.stringContaining('max_prepared_transactions is 20')]);
});
