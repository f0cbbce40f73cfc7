import { setTimeout as sleep } from 'node:timers/promises';
import { messages, read, textsOf } from '../flow/shm-scratch';
import { AWKWARD, brokerForFile, freshName, KafkaMock, survivesAKill, takeAll } from '../support/brokers';
import { certificates } from '../support/certificates';
import { Child, spawnNode } from '../support/child';
import { endpoints } from '../support/endpoints';
import { flowCommand } from '../support/flows';
import { kafkaGate } from '../support/kafka-gate';
import { kafkaPair } from '../support/kafka-pair';
import { folderWith, jsonLines, prosa } from '../support/programs';
import { until } from '../support/sockets';

jest.setTimeout(90_000);

const pki = certificates();
const broker = brokerForFile(() => new KafkaMock());
const QUICK = 'mode=input&session_timeout=3s';

function place() {
  const topic = freshName();
  return { topic, url: `${broker().url}/${topic}` };
}

/** librdkafka, as another program. */
const kcat = (topic: string, ...args: string[]) =>
  new Child('kcat', ['-b', `127.0.0.1:${broker().port}`, '-t', topic, '-q', ...args]).succeeded();
const consumed = async (topic: string) => jsonLines(await kcat(topic, '-C', '-e', '-J'));

it('carries any attribute, keys that are no text, and tombstones', async () => {
  const [{ input, output }, { topic, url }] = [await endpoints(), place()];
  const sent = [
    { attributes: { ...AWKWARD, KEY: 'é' }, body: Buffer.from('x') },
    { attributes: { MID: 'gone', KEY_BASE64: '/wA=', TOMBSTONE: 'true' }, body: '' },
  ];
  await (await output(url)).send(sent);
  expect(await takeAll(await input(url), 2)).toEqual(expect.arrayContaining(sent));
  expect(await kcat(topic, '-C', '-e', '-f', '%K %S,')).toMatch(/^(2 1,2 -1|2 -1,2 1),$/);
});

it("puts a key where Java's clients do, and keeps its order with several rounds at once", async () => {
  const [from, to, theirs] = [place(), place(), place()];
  const lines = [...Array(400).keys()].map((n) => `k${n % 8}:{"n":${n}}\n`).join('');
  const jitter = 'export default (data) => new Promise((resolve) => setTimeout(resolve, (data.n * 7) % 5, data))';
  const cwd = folderWith({ lines, 'jitter.js': jitter });
  for (const { topic } of [from, theirs])
    await kcat(topic, '-P', '-K:', '-X', 'topic.partitioner=murmur2', '-l', `${cwd}/lines`);
  await flowCommand(cwd, `-i ${from.url}?${QUICK} -o ${to.url} -l exe jitter -T 2 -C 3`).succeeded();
  const byKey = async (topic) =>
    (await consumed(topic))
      .map(({ key, partition, payload }) => [key, partition, payload])
      .sort(([a], [b]) => a.localeCompare(b));
  expect(await byKey(to.topic)).toEqual(await byKey(theirs.topic));
});

it('stays in its group through work that is slower than the session', async () => {
  const [{ app, input, output }, { url }] = [await endpoints(), place()];
  await (await output(url)).send(messages('slow', 'next'));
  const source = await input(`${url}?${QUICK}`);
  const slow = await takeAll(source, 1);
  await sleep(5000);
  await source.acknowledge(slow);
  expect(await read(source)).toEqual(['next']);
  await source.close();
  expect(await read(await input(`${url}?${QUICK}`))).toEqual(['next']);
  expect(app.logs.filter(({ level }) => level === 'warn')).toEqual([]);
});

it('commits no offset past a message that it has skipped', async () => {
  const [{ input, output }, { url }] = [await endpoints(), place()];
  await (await output(url)).send(messages('1', '2', '3'));
  expect(await flowCommand(folderWith(), `-i ${url}?${QUICK} -O 1`).succeeded()).toBe('2\n3\n');
  expect((await read(await input(`${url}?${QUICK}`)))[0]).toBe('1');
});

it('keeps batches within max_message_bytes, and refuses a message that cannot fit', async () => {
  const [{ output }, { topic, url }] = [await endpoints(), place()];
  const sender = await output(`${url}?max_message_bytes=2000`);
  expect(() => sender.check(messages('x'.repeat(2000))[0])).toThrow(/max_message_bytes is 2000/);
  await sender.send(messages(...Array(4).fill('x'.repeat(1500))));
  // Each batch of messages with no key goes to the next partition.
  expect((await consumed(topic)).map(({ partition }) => partition).sort()).toEqual([0, 1, 2, 3]);
});

it('names a compression that it cannot read', async () => {
  const [{ topic, url }, cwd] = [place(), folderWith({ lines: `${'x'.repeat(1000)}\n` })];
  await kcat(topic, '-P', '-z', 'snappy', '-l', `${cwd}/lines`);
  const run = flowCommand(cwd, `-i ${url}?${QUICK}`);
  expect([await run.exited, run.stderr]).toEqual([
    1,
    expect.stringContaining('Snappy compression not implemented. Only gzip'),
  ]);
});

it('takes TLS and a login, and goes on after its connections are cut', async () => {
  const [{ input, output }, gate] = [
    await endpoints(),
    await kafkaGate(broker().port, pki.as('server'), 'teller:p@ss'),
  ];
  try {
    const endpoint = { url: `kafka://teller:p%40ss@127.0.0.1:${gate.port}/${freshName()}`, ssl: pki.trusting('ca') };
    await expect(output({ ...endpoint, password: 'no' })).rejects.toThrow(/refused the login/);
    await expect(output({ ...endpoint, ssl: pki.trusting('rogue') })).rejects.toThrow(/leads to nothing in ssl.store/);
    const sender = await output(endpoint);
    await sender.send(messages('a'));
    const source = await input({ ...endpoint, mode: 'input', session_timeout: '3s' });
    await source.acknowledge(await takeAll(source, 1));
    gate.cut();
    await sender.send(messages('b'));
    expect(textsOf(await takeAll(source, 1))).toEqual(['b']);
    await Promise.all([source.close(), sender.close()]);
  } finally {
    gate.close();
  }
});

describe('a broker in trouble', () => {
  const [NO_COORDINATOR, REBALANCE_IN_PROGRESS, INVALID_REQUEST] = [15, 27, 42];
  let gate: Awaited<ReturnType<typeof kafkaGate>>;
  beforeEach(async () => (gate = await kafkaGate(broker().port, pki.as('server'), 'a:b')));
  afterEach(() => gate.close());
  const gated = (more) => ({
    url: `kafka://a:b@127.0.0.1:${gate.port}/${freshName()}`,
    ssl: pki.trusting('ca'),
    ...more,
  });

  it('joins at a second attempt, gives nothing twice after a failed heartbeat, and stops at a refused commit', async () => {
    const [{ app, input, output }, endpoint] = [await endpoints(), gated({})];
    await (await output(endpoint)).send(messages('a', 'b', 'c'));
    const turnedDown = gate.spoil('sync', INVALID_REQUEST);
    const source = await input({ ...endpoint, mode: 'input', session_timeout: '3s' });
    await turnedDown;
    await source.acknowledge(await takeAll(source, 1));
    await gate.spoil('heartbeat', NO_COORDINATOR);
    const rest = await takeAll(source, 2);
    expect(await read(source)).toEqual([]);
    await source.acknowledge(rest);

    await (await output(endpoint)).send(messages('d', 'e'));
    const first = await takeAll(source, 1);
    await Promise.all([gate.spoil('commit', REBALANCE_IN_PROGRESS), source.acknowledge(first)]);
    expect(await source.receive(1, 0, AbortSignal.timeout(100))).toEqual([]);
    expect(textsOf(await takeAll(source, 1))).toEqual(['e']);
    expect(app.logs.filter(({ message }) => message.startsWith('Lost'))).toEqual([]);
  });

  it('takes silence for a lost connection after one request_timeout', async () => {
    const { app, output } = await endpoints();
    const sender = await output(gated({ request_timeout: '1s' }));
    await sender.send(messages('a'));
    gate.mute();
    await sender.send(messages('b'));
    expect(app.logs.map(({ message }) => message)).toContainEqual(expect.stringMatching(/^Lost.*request_timeout/));
  });
});

describe('a change of leader', () => {
  let [topic, pair]: [string?, Awaited<ReturnType<typeof kafkaPair>>?] = [];
  beforeEach(async () => (pair = await kafkaPair(broker().port, (topic = freshName()))));
  afterEach(() => pair.close());
  const keyed = (...keys: string[]) => keys.map((KEY) => ({ attributes: { KEY }, body: KEY }));

  it('loses no part of a batch to a broker that has already answered for its own', async () => {
    const sender = await (await endpoints()).output(pair.url);
    pair.resigns = async (node) => {
      if (node === 1) return false;
      await sleep(100);
      pair.leaders = [1, 1];
      return true;
    };
    await sender.send(keyed(...'abcdef'));
    await sender.close();
    const stored = await kcat(topic, '-C', '-e', '-X', 'fetch.wait.max.ms=10', '-f', '%s');
    expect([...stored].sort().join('')).toBe('abcdef');
  });

  it('waits for a topic that is being made, and skips nothing that it had fetched from the other broker', async () => {
    const { input, output } = await endpoints();
    const sender = await output(pair.url);
    // One key, so one partition and one broker.
    await sender.send(['1', '2', '3'].map((body) => ({ attributes: { KEY: 'a' }, body })));
    pair.denials = 1;
    const source = await input(`${pair.url}?${QUICK}`);
    await source.acknowledge(await takeAll(source, 1));
    pair.resignsAtFetch = 2;
    await until(() => pair.joins === 2);
    await sleep(50);
    expect(await read(source, 10, 2000)).toEqual(['2', '3']);
    await Promise.all([source.close(), sender.close()]);
  });
});

it('runs a LogIsland job that names it', async () => {
  const [raw, events, errors] = [freshName(), freshName(), freshName()];
  const split = {
    component: 'SplitText',
    configuration: { 'value.regex': '<(\\d)>(.*)', 'value.fields': 'level,text' },
  };
  const configuration = {
    'kafka.metadata.broker.list': `127.0.0.1:${broker().port}`,
    'kafka.input.topics': raw,
    'kafka.output.topics': events,
    'kafka.error.topics': errors,
  };
  const streamConfigurations = [
    {
      stream: 'parse',
      component: 'KafkaRecordStreamParallelProcessing',
      configuration,
      processorConfigurations: [split],
    },
  ];
  const cwd = folderWith({
    'job.json': { engine: { component: 'KafkaStreamProcessingEngine', streamConfigurations } },
    lines: 'host-1:<3>disk full\nhost-2:odd\n',
  });
  await kcat(raw, '-P', '-K:', '-l', `${cwd}/lines`);
  await spawnNode([prosa, 'job', 'job.json', '-m', 'processor'], { cwd }).succeeded();
  const records = async (topic) => (await consumed(topic)).map(({ key, payload }) => [key, JSON.parse(payload)]);
  expect(await records(events)).toMatchObject([['host-1', { level: '3', text: 'disk full' }]]);
  expect(await records(errors)).toMatchObject([['host-2', { record_value: 'odd' }]]);
});

it('loses none of 5,000 messages when one of two flows is killed', async () => {
  await survivesAKill(broker(), { parameters: '&session_timeout=3s' });
});
