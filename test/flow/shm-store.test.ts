import { mkdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'libsql';
import { checkout } from '../support/checkout';
import { spawnNode } from '../support/child';
import { endpoints } from '../support/endpoints';
import { messages, read, take } from './shm-scratch';

const file = (ending = '') => join(process.env.PROSA_DATA_DIR, 'systems', `s.db${ending}`);

/** Another process, with `queues` and `consumer` on shm://s/Q. It skips the application, to start quickly. */
const elsewhere = (code: string) =>
  spawnNode(
    [
      '-e',
      `const { Store } = require('./store/store'), { Queues } = require('./store/queues');
       const { QueueConsumer } = require('./endpoints/shm/queue-inputs');
       const queues = new Queues(Store.of('s')), consumer = new QueueConsumer(queues, { queue: 'Q' }, '');
       const take = (max, wait = 0) => consumer.receive(max, wait, new AbortController().signal);
       (async () => { ${code} })()`,
    ],
    { cwd: join(checkout, 'packages/flow/dist') },
  );

async function holding(count: number) {
  const child = elsewhere(`await take(${count}); console.log('holding'); setInterval(() => consumer, 1000);`);
  await child.waitFor(/holding/);
  return () => (child.signal('SIGKILL'), child.exited);
}

async function filled(...texts: string[]) {
  const opened = await endpoints();
  await (await opened.output('shm://s/Q')).send(messages(...texts));
  return opened;
}

it.each(['input', 'shared-browser'])(
  'shows the claims of a killed consumer to the next %s at once, in order',
  async (mode) => {
    const { input } = await filled('a', 'b', 'c');
    const kill = await holding(2);
    expect(await read(await input('shm://s/Q'))).toEqual(['c']);
    await kill();
    expect(await read(await input(`shm://s/Q?mode=${mode}`))).toEqual(['a', 'b', 'c']);
  },
);

it('gives the claims of a killed consumer to one that is waiting', async () => {
  const { input } = await filled('a', 'b', 'c');
  const [kill, consumer] = [await holding(2), await input('shm://s/Q?mode=input')];
  expect(await read(consumer)).toEqual(['c']);
  const waiting = read(consumer, 10, Infinity);
  await kill();
  expect(await waiting).toEqual(['a', 'b']);
});

it('lets processes make one store at once, and share its queue with no message doubled', async () => {
  const work = (name: number) => `const mine = [];
    for (let n = 0; n < 100; n++) {
      queues.store.transaction(() => queues.put('Q', { attributes: {}, body: String(${name} * 100 + n) }));
      const taken = await take(1, Infinity);
      consumer.acknowledge(taken);
      mine.push(Number(taken[0].body));
    }
    consumer.close();
    console.log(JSON.stringify(mine));`;
  const outputs = await Promise.all([0, 1, 2].map((name) => elsewhere(work(name)).succeeded()));
  expect(outputs.flatMap((output) => JSON.parse(output)).sort((a, b) => a - b)).toEqual([...Array(300).keys()]);
});

it('undoes the whole commit of a consumer that has lost its claim, even if the error is caught', async () => {
  const { input, output } = await filled('a');
  const [first, to] = [await input('shm://s/Q?mode=input'), await output('shm://s/OUT')];
  const taken = await take(first);
  rmSync(file('-owners'), { recursive: true });
  expect(await read(await input('shm://s/Q?mode=input'))).toEqual(['a']);
  const commit = () => {
    void to.send(taken);
    expect(() => first.acknowledge(taken)).toThrow('another consumer');
  };
  expect(() => first.store.transaction(commit)).toThrow('another consumer');
  expect(await read(await input('shm://s/OUT'))).toEqual([]);
});

it('keeps the input when the store is full, and goes on once it has room', async () => {
  const { input, output } = await filled('x'.repeat(200_000));
  const [from, to] = [await input('shm://s/Q?mode=input'), await output('shm://s/OUT')];
  const taken = await take(from);
  const commit = () => from.store.transaction(() => void [to.send(taken), from.acknowledge(taken)]);
  (from.store as any).all('PRAGMA max_page_count = 1');
  expect(commit).toThrow(expect.objectContaining({ code: 'SQLITE_FULL' }));
  const whole = await input('shm://s');
  expect(whole.statistics()).toMatchObject([{ queue: 'Q', depth: 1 }]);
  (from.store as any).all('PRAGMA max_page_count = 100000');
  commit();
  expect(whole.statistics()).toMatchObject([{ queue: 'OUT', depth: 1 }]);
});

it('opens a store of version 1 whole', async () => {
  mkdirSync(dirname(file()));
  const old = new Database(file());
  old.exec(`CREATE TABLE messages (id INTEGER PRIMARY KEY AUTOINCREMENT, queue TEXT NOT NULL, created INTEGER NOT NULL,
      expires INTEGER, answers TEXT, seen INTEGER NOT NULL DEFAULT 0, attributes TEXT NOT NULL, body BLOB NOT NULL);
    CREATE INDEX messages_by_queue ON messages (queue);
    CREATE INDEX messages_by_request ON messages (answers) WHERE answers IS NOT NULL;
    CREATE INDEX messages_by_expiry ON messages (expires) WHERE expires IS NOT NULL;
    CREATE TABLE claims (id INTEGER PRIMARY KEY, owner TEXT NOT NULL);
    CREATE TABLE subscriptions (topic TEXT NOT NULL, name TEXT NOT NULL, PRIMARY KEY (topic, name)) WITHOUT ROWID;
    CREATE TABLE positions (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
    INSERT INTO messages (queue, created, attributes, body) VALUES ('T@audit', 1, '{"MID":"m"}', CAST('old' AS BLOB));
    INSERT INTO claims VALUES (1, 'dead');
    INSERT INTO subscriptions VALUES ('T', 'audit');
    PRAGMA user_version = 1`);
  old.close();
  const { input, output } = await endpoints();
  await (await output('shm://s/T?mode=publisher')).send(messages('new'));
  const subscriber = await input('shm://s/T?mode=subscriber&subscription=audit');
  expect(await read(subscriber)).toEqual(['old', 'new']);
  expect((subscriber.store as any).all('SELECT id FROM identity')).toHaveLength(1);
});

it('refuses a store of a newer version', async () => {
  const { output } = await endpoints();
  const producer = await output('shm://s/Q');
  (producer.store as any).run('PRAGMA user_version = 99');
  await producer.close();
  await expect(output('shm://s/Q')).rejects.toThrow(/s\.db has version 99.*Upgrade ProSA/);
});

it('makes no checkpoint outside the write lock, and still keeps its log short', async () => {
  const { input, output } = await filled('x'.repeat(6_000_000));
  expect(statSync(file()).size).toBeLessThan(1_000_000);
  await (await output('shm://s/Q')).send(messages('y'));
  expect(statSync(file()).size).toBeGreaterThan(6_000_000);
  expect(statSync(file('-wal')).size).toBe(4 * 2 ** 20);
  expect((await read(await input('shm://s/Q'))).map(({ length }) => length)).toEqual([6_000_000, 1]);
});

it('keeps its files private', async () => {
  await filled('a');
  expect([file(), file('-wal'), join(file(), '..')].map((path) => statSync(path).mode & 0o777)).toEqual([
    0o600, 0o600, 0o700,
  ]);
});
