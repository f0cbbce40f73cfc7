import { mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ServiceError } from '@prosa/core';
import { describeEndpointConformance } from '@prosa/testing';
import Database from 'libsql';
import { endpoints } from '../support/endpoints';
import { flowCommand } from '../support/flows';
import { errorOf } from '../support/outcome';
import { folderWith } from '../support/programs';

const cwd = folderWith({ 'hang.js': `export default () => (console.log('holding'), new Promise(() => undefined));` });
const systems = join(cwd, '.data/systems');
beforeAll(() => void (process.env.PROSA_DATA_DIR = join(cwd, '.data')));

let count = 0;
const fresh = () => `shm://test/Q${++count}`;
const { signal } = new AbortController();
const messages = (...bodies) => bodies.map((body) => ({ attributes: { MID: body }, body }));
const bodiesOf = (list) => list.map(({ body }) => body.toString());

describeEndpointConformance({
  name: 'shm',
  modes: ['shared-browser', 'browser', 'consumer', 'responder', 'subscriber'],
  place() {
    const url = fresh();
    return { input: () => url, output: () => url };
  },
});

it('gives consumers different messages, which only a plain browser still sees', async () => {
  const [{ input, output }, url] = [await endpoints(), fresh()];
  await (await output(url)).send(messages('a', '', 'c'));
  const take = async (mode, max) => bodiesOf(await (await input(`${url}?mode=${mode}`)).receive(max, 0, signal));
  expect([await take('input', 1), await take('input', 1)]).toEqual([['a'], ['']]);
  expect([await take('shared-browser', 9), await take('browser', 9)]).toEqual([['c'], ['a', '', 'c']]);
  expect(statSync(join(systems, 'test.db')).mode & 0o777).toBe(0o600);
});

it('gives a running consumer the claims of a killed one, and not before', async () => {
  const [{ input, output }, url] = [await endpoints(), fresh()];
  await (await output(url)).send(messages('a', 'b'));
  const child = flowCommand(cwd, `-i ${url}?mode=input -l exe hang`);
  await child.waitFor(/holding/);
  const consumer = await input(`${url}?mode=input`);
  expect(bodiesOf(await consumer.receive(9, 0, signal))).toEqual(['b']);
  child.signal('SIGKILL');
  expect(bodiesOf(await consumer.receive(9, Infinity, signal))).toEqual(['a']);
  await consumer.close();
  expect(readdirSync(join(systems, 'test.db-owners'))).toEqual([]);
});

it('undoes the whole step if a claim was lost', async () => {
  const [{ input, output }, from, to] = [await endpoints(), fresh(), fresh()];
  await (await output(from)).send(messages('a'));
  const [consumer, producer] = [await input(`${from}?mode=input`), await output(to)];
  const taken = await consumer.receive(1, 0, signal);
  new Database(join(systems, 'test.db')).exec(`UPDATE claims SET owner = 'another'`);
  const step = () => (producer.send(taken), consumer.acknowledge(taken));
  expect(() => consumer.store.transaction(step)).toThrow('taken over');
  expect(await (await input(to)).receive(1, 0, signal)).toEqual([]);
});

it('says that a request timed out undelivered only if no responder ever had it', async () => {
  const [{ input, output }, url] = [await endpoints(), fresh()];
  const requester = await output(`${url}?mode=requester&timeout=200`);
  const errors = Promise.all(messages('a', 'b').map((message) => errorOf(requester.request(message))));
  const first = await input(`${url}?mode=responder`);
  await first.receive(1, 0, signal);
  await first.close();
  expect((await errors).map(({ kind, delivered }) => [kind, delivered])).toEqual([
    ['timeout', true],
    ['timeout', false],
  ]);
  expect(await (await input(`${url}?mode=responder`)).receive(9, 0, signal)).toEqual([]);
});

it('keeps apart the replies of two requesters with one MID and one reply queue', async () => {
  const [{ input, output }, url] = [await endpoints(), fresh()];
  const ask = async (body) =>
    (await output(`${url}?inputDestination=BACK`)).request({ attributes: { MID: 'same' }, body });
  const replies = Promise.all([ask('a'), ask('b'), errorOf(ask('c'))]);
  const responder = await input(`${url}?mode=responder`);
  const requests = [];
  while (requests.length < 3) requests.push(...(await responder.receive(9, Infinity, signal)));
  for (const request of requests.reverse()) {
    await responder.reply(request, String(request.body) === 'c' ? new ServiceError('protocol', 'no') : request);
  }
  const [a, b, c] = await replies;
  expect([bodiesOf([a, b]), c]).toEqual([['a', 'b'], expect.objectContaining({ message: 'no', delivered: false })]);
});

it('keeps a reply that nobody asked for, and ends a subscription on request', async () => {
  const [{ app, input, output }, url] = [await endpoints(), fresh()];
  await (await input(`${url}?mode=responder`)).reply(messages('a')[0], messages('b')[0]);
  expect(bodiesOf(await (await input(`${url}.REPLY`)).receive(9, 0, signal))).toEqual(['b']);
  await (await input(`${url}?mode=subscriber&unsubscribe`)).close();
  await (await output(`${url}?mode=publisher`)).send(messages('c'));
  expect(app.logs.at(-1).message).toContain('has no subscription');
});

it('opens a store of version 1, and refuses a newer one', async () => {
  const { input } = await endpoints();
  mkdirSync(systems, { recursive: true });
  new Database(join(systems, 'old.db')).exec(`
    CREATE TABLE messages (id INTEGER PRIMARY KEY AUTOINCREMENT, queue TEXT NOT NULL, created INTEGER NOT NULL,
      expires INTEGER, answers TEXT, seen INTEGER NOT NULL DEFAULT 0, attributes TEXT NOT NULL, body BLOB NOT NULL);
    CREATE TABLE claims (id INTEGER PRIMARY KEY, owner TEXT NOT NULL);
    INSERT INTO messages (queue, created, attributes, body) VALUES ('Q', 0, '{"MID":"m"}', x'6869');
    PRAGMA user_version = 1`);
  expect(await (await input('shm://old/Q')).receive(9, 0, signal)).toMatchObject([
    { attributes: { MID: 'm' }, body: Buffer.from('hi') },
  ]);
  new Database(join(systems, 'new.db')).exec('PRAGMA user_version = 99');
  await expect(input('shm://new/Q')).rejects.toThrow('has version 99');
});

it.each(['shm://../Q', 'shm://a/b/c', 'shm:Q', 'shm://a/Q?inputDestination=../x'])('refuses %s', async (url) => {
  await expect((await endpoints()).output(url)).rejects.toThrow('letters, digits');
});
