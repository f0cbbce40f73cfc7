import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { messages, read, textsOf } from '../flow/shm-scratch';
import { AWKWARD, brokerForFile, conforms, freshName, JetStream, survivesAKill, takeAll } from '../support/brokers';
import { certificates } from '../support/certificates';
import { endpoints } from '../support/endpoints';
import { flowCommand } from '../support/flows';
import { NatsServer } from '../support/nats';
import { folderWith } from '../support/programs';
import { logged, until } from '../support/sockets';
import { tcpGate } from '../support/tcp-gate';

const pki = certificates();
const broker = brokerForFile(() => new JetStream());
const consumer = { mode: 'consumer' };
const withId = (MID, more = {}) => ({ attributes: { MID, ...more }, body: MID });

function place() {
  const subject = freshName();
  return { subject, stream: subject.replace('.', '_'), url: `${broker().url}/${subject}` };
}

const connections = [];
afterEach(() => Promise.all(connections.splice(0).map((connection) => connection.close())));

/** Another program's client. */
async function stranger() {
  connections.push(await connect({ servers: broker().url }));
  return jetstreamManager(connections.at(-1));
}

conforms('nats', broker, ['shared-browser', 'browser', 'consumer', 'subscriber']);

it('carries any attribute, and lets the server obey none', async () => {
  const [{ input, output }, { url }] = [await endpoints(), place()];
  await (await output(url)).send([{ attributes: AWKWARD, body: 'x' }]);
  for (const mode of ['browser', 'consumer'])
    expect((await takeAll(await input(url, { mode }), 1))[0].attributes).toEqual(AWKWARD);
});

it("drops a flow's repeat of a MID, and no other message", async () => {
  const [{ app, input, output }, { url }] = [await endpoints(), place()];
  const failed = withId('a', { ERROR_FLOW: 'flow' });
  await (await output(url)).send([withId('a'), withId('b'), withId('a'), failed, failed]);
  await logged(app, /dropped 1 of its messages as repeats/);
  await (await output(url, { flow: 'other' })).send([withId('b')]);
  await (await output(`${url}?deduplicate=false`)).send([withId('b')]);
  expect(await read(await input(url))).toEqual(['a', 'b', 'a', 'a', 'b', 'b']);
});

it("reads another program's stream by a wildcard, and gives its messages the same MIDs in every mode", async () => {
  const [{ input, output }, manager] = [await endpoints(), await stranger()];
  await manager.streams.add({ name: 'THEIRS', subjects: ['shop.>'] });
  await manager.jetstream().publish('shop.in.a', 'one');
  await manager.jetstream().publish('shop.in.b', 'two', { msgID: 'their-id' });
  const ids = async (mode) =>
    (await takeAll(await input(`${broker().url}/shop.in.*`, { mode }), 2)).map(({ attributes }) => attributes.MID);
  const browsed = await ids('browser');
  expect(browsed).toEqual([expect.stringMatching(/^THEIRS-1-\d{13}$/), 'their-id']);
  expect(await ids('consumer')).toEqual(browsed);
  // The same MID on another subject of the stream is no repeat.
  for (const subject of ['shop.x', 'shop.y']) await (await output(`${broker().url}/${subject}`)).send([withId('m')]);
  expect((await manager.streams.info('THEIRS')).state.messages).toBe(4);
});

it('fetches no more than prefetch ahead, and keeps slow work from coming twice', async () => {
  const [{ input, output }, { stream, url }, manager] = [await endpoints(), place(), await stranger()];
  await (await output(url)).send(messages(...[...Array(50).keys()].map(String)));
  const slow = await input(`${url}?prefetch=4&ack_wait=1500`, consumer);
  await takeAll(slow, 1);
  const other = await input(url, consumer);
  const rest = await takeAll(other, 45);
  await other.acknowledge(rest);
  await other.acknowledge(await other.receive(10, 0, new AbortController().signal));
  expect(await read(other, 10, 2500)).toEqual([]);
  expect(await manager.consumers.info(stream, stream)).toMatchObject({ num_redelivered: 0, num_pending: 0 });
});

it('refuses a message that the stream cannot hold, and fails at a stream that is full', async () => {
  const [{ output }, { subject, stream, url }, manager] = [await endpoints(), place(), await stranger()];
  await manager.streams.add({ name: stream, subjects: [subject], max_msg_size: 5000, max_msgs: 1, discard: 'new' });
  const sender = await output(url);
  expect(() => sender.check(messages('x'.repeat(5000))[0])).toThrow(/the stream holds 5000/);
  await expect(sender.send(messages('a', 'b'))).rejects.toThrow(/maximum messages exceeded/);
});

it('refuses by name what would lose messages or cannot work', async () => {
  const [{ input, output }, queue, topic] = [await endpoints(), place(), place()];
  await output(queue.url);
  await expect(input(`${queue.url}?mode=subscriber`)).rejects.toThrow(/is a work queue/);
  await output(`${topic.url}?mode=publisher`);
  await expect(output(topic.url)).rejects.toThrow(/keeps messages only for its consumers/);
  await expect(input(place().url)).rejects.toThrow(/no stream holds/);
  await expect(output(`${broker().url}/a.*`)).rejects.toThrow(/wildcard/);
  await expect(output(`${(await NatsServer.start()).url}/Q`)).rejects.toThrow(/no JetStream/);
});

it('pulls no more bytes at once than the server keeps for a client', async () => {
  const tight = await new JetStream('max_pending: 18MB').start();
  try {
    const [{ app, input, output }, url] = [await endpoints(), `${tight.url}/Q`];
    await (await output(url)).send(messages(...Array(32).fill('x'.repeat(1e6))));
    const source = await input(url, consumer);
    const all = takeAll(source, 32);
    await new Promise(setImmediate);
    // Busy, as with a script that computes.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
    await source.acknowledge(await all);
    await source.close();
    expect(app.logs.filter(({ level }) => level === 'warn')).toEqual([]);
  } finally {
    await tight.dispose();
  }
});

it("keeps within the limits that another program's consumer sets on a pull", async () => {
  const [{ input, output }, { stream, url }, manager] = [await endpoints(), place(), await stranger()];
  await (await output(url)).send(messages('a', 'b', 'c'));
  const limits = { max_batch: 2, max_expires: 1e9, max_bytes: 2e6 };
  await manager.consumers.add(stream, { durable_name: stream, ack_policy: 'explicit', ...limits });
  expect(textsOf(await takeAll(await input(url, consumer), 3))).toEqual(['a', 'b', 'c']);
});

it("refuses another program's consumer that gives no bodies or other subjects, and a stream that confirms nothing", async () => {
  const [{ input, output }, manager] = [await endpoints(), await stranger()];
  await manager.streams.add({ name: 'BANK', subjects: ['bank.*'], no_ack: true });
  const url = `${broker().url}/bank.in`;
  const odd = { bare: { filter_subject: 'bank.in', headers_only: true }, wide: {} };
  for (const [durable, config] of Object.entries(odd)) {
    await manager.consumers.add('BANK', { durable_name: durable, ack_policy: 'explicit', ...config });
    await expect(input(`${url}?durable=${durable}`, consumer)).rejects.toThrow(/must pull whole messages of bank.in/);
  }
  await input(`${broker().url}/bank.*?durable=wide`, consumer);
  await expect(output(url)).rejects.toThrow(/has no_ack/);
});

it.each([
  { code: 429, err_code: 10167, description: 'too many requests' },
  { code: 409, err_code: 10158, description: 'duplicate message id is in process' },
])('sends again when a newer server says $description', async (error) => {
  const [{ input, output }, { subject, stream, url }, manager] = [await endpoints(), place(), await stranger()];
  const sender = await output(url);
  await manager.streams.update(stream, { subjects: [`${subject}.away`] });
  const callback = (_, msg) =>
    void manager.streams.update(stream, { subjects: [subject] }).then(() => msg.respond(JSON.stringify({ error })));
  connections.at(-1).subscribe(subject, { max: 1, callback });
  await connections.at(-1).flush();
  await sender.send(messages('a'));
  expect(await read(await input(url))).toEqual(['a']);
});

it('fails when it may not acknowledge', async () => {
  const permissions = 'permissions: { publish: { deny: "$JS.ACK.>" } }';
  const guarded = await new JetStream(`authorization { users: [{ user: a, password: b, ${permissions} }] }`).start();
  try {
    const [{ input, output }, url] = [await endpoints(), `nats://a:b@127.0.0.1:${guarded.port}/Q`];
    await (await output(url)).send(messages('a'));
    const source = await input(url, consumer);
    await source.acknowledge(await takeAll(source, 1));
    await expect(read(source)).rejects.toThrow(/Permissions Violation for Publish to "\$JS.ACK/);
  } finally {
    await guarded.dispose();
  }
});

it('keeps a failed message in SUBJECT.DLQ, from which it can be replayed at once', async () => {
  const { url } = place();
  const cwd = folderWith({
    'in.jsonl': '1\n2\n',
    'odd.js': 'export default (n) => { if (n === 2) throw new Error("even"); return n }',
  });
  await flowCommand(cwd, `-i file:in.jsonl -o ${url}`).succeeded();
  expect(await flowCommand(cwd, `-i ${url}?mode=input -l exe odd`).exited).toBe(1);
  await flowCommand(cwd, `-i ${url}.DLQ?mode=input -o ${url}`).succeeded();
  expect(await flowCommand(cwd, `-i ${url}?mode=input`).succeeded()).toBe('2\n');
});

it('drops no part of a message that is split twice', async () => {
  const [first, second] = [place().url, place().url];
  const cwd = folderWith({
    'in.jsonl': '"a"\n',
    'two.js': "export default (data, ctx) => (ctx.send('output', data + 1), data + 2)",
  });
  await flowCommand(cwd, `-i file:in.jsonl -o ${first} -l exe two`).succeeded();
  await flowCommand(cwd, `-i ${first}?mode=input -o ${second} -l exe two`).succeeded();
  expect(await read(await (await endpoints()).input(second))).toEqual(['"a11"', '"a12"', '"a21"', '"a22"']);
});

it('takes TLS and a login', async () => {
  const { cert, key } = pki.as('server');
  const guarded = await new JetStream(
    `tls { cert_file: "${cert}", key_file: "${key}" }\nauthorization { user: teller, password: "p@ss" }`,
  ).start();
  try {
    const { input, output } = await endpoints();
    const endpoint = { url: `nats://teller:p%40ss@127.0.0.1:1,127.0.0.1:${guarded.port}/Q`, ssl: pki.trusting('ca') };
    await (await output(endpoint)).send(messages('a'));
    expect(await read(await input(endpoint))).toEqual(['a']);
    await expect(
      output({ url: `${guarded.url}/Q`, ssl: pki.trusting('ca'), user: 'teller', password: 'no' }),
    ).rejects.toThrow(/Authorization/);
  } finally {
    await guarded.dispose();
  }
});

it('acknowledges, once the server is back, what was finished while it was away', async () => {
  const [{ app, input, output }, { stream, url }] = [await endpoints(), place()];
  await (await output(url)).send(messages('a', 'b', 'c'));
  const source = await input(url, consumer);
  const first = await takeAll(source, 1);
  const browser = await input(url);
  await read(browser);
  // After this and a restart, the stream has another time of creation.
  await (await stranger()).streams.update(stream, { max_msgs: 100 });
  await broker().kill('SIGINT');
  await logged(app, /^Lost/);
  await source.acknowledge(first);
  await broker().start();
  const rest = await takeAll(source, 2);
  expect(textsOf(rest)).toEqual(['b', 'c']);
  expect(await read(browser)).toEqual([]);
  await source.acknowledge(rest);
  const manager = await stranger();
  await until(async () => (await manager.streams.info(stream)).state.messages === 0);
});

it('repeats an acknowledgement that was lost with its connection', async () => {
  const [{ input, output }, { stream, url }, manager] = [await endpoints(), place(), await stranger()];
  await (await output(url)).send(messages('a'));
  const gate = await tcpGate(broker().port);
  const source = await input(url.replace(String(broker().port), String(gate.port)), consumer);
  const taken = await takeAll(source, 1);
  gate.shut();
  await source.acknowledge(taken);
  gate.open();
  await until(async () => (await manager.streams.info(stream)).state.messages === 0);
});

it('takes no message of a stream that was made again for one of the old', async () => {
  const [{ app, input, output }, { stream, url }] = [await endpoints(), place()];
  await (await output(url)).send(messages('old'));
  const gate = await tcpGate(broker().port);
  const gated = url.replace(String(broker().port), String(gate.port));
  const [source, browser] = [await input(gated, consumer), await input(gated)];
  const [old] = [await takeAll(source, 1), await takeAll(browser, 1)];
  gate.shut();
  await logged(app, /^Lost/);
  await source.acknowledge(old);
  await (await stranger()).streams.delete(stream);
  await (await output(url)).send(messages('new'));
  const other = await input(url, consumer);
  await takeAll(other, 1);
  gate.open();
  expect(await read(source)).toEqual([]);
  expect(await read(browser)).toEqual(['new']);
  await other.close();
  expect(textsOf(await takeAll(source, 1))).toEqual(['new']);
});

it('sends no dead letter to a stream that would drop it for want of a consumer', async () => {
  const [{ output }, manager] = [await endpoints(), await stranger()];
  await manager.streams.add({ name: 'TILLS', subjects: ['till.>'], retention: 'interest' });
  await manager.consumers.add('TILLS', { durable_name: 'sales', filter_subject: 'till.*', ack_policy: 'explicit' });
  await output(`${broker().url}/till.sale`);
  await expect(output(`${broker().url}/till.sale.DLQ`, { errors: true })).rejects.toThrow(
    /has none for till.sale.DLQ. Add one, or name another error output/,
  );
});

it('loses and repeats none of 5,000 messages when one of two flows and then the server are killed', async () => {
  const meanwhile = async () => {
    await broker().kill();
    await broker().start();
  };
  const { arrived, log } = await survivesAKill(broker(), { parameters: '&ack_wait=2s', pause: 10, meanwhile });
  expect(log).toMatch(/Lost nats[^]*Connected to nats/);
  expect(arrived).toHaveLength(5000);
}, 120_000);
