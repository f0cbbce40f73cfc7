import { connect } from 'amqplib';
import { withBroker } from '../../apps/bench/src/servers/brokers';
import { messages, never, read, textsOf } from '../flow/shm-scratch';
import { AWKWARD, brokerForFile, conforms, freshName, RabbitMq, survivesAKill, takeAll } from '../support/brokers';
import { certificates } from '../support/certificates';
import { endpoints } from '../support/endpoints';
import { flowCommand } from '../support/flows';
import { folderWith } from '../support/programs';
import { logged, until } from '../support/sockets';
import { tcpGate } from '../support/tcp-gate';

const pki = certificates();
const broker = brokerForFile(() => new RabbitMq(pki.as('rsa')));
const consumer = { mode: 'consumer' };

function place() {
  const name = freshName();
  return { name, url: `${broker().url}/${name}` };
}

const connections = [];
afterEach(() => Promise.allSettled(connections.splice(0).map((connection) => connection.close())));

/** Another program's channel. */
async function stranger() {
  const connection = await connect(broker().url);
  connections.push(connection.on('error', () => undefined));
  return connection.createConfirmChannel();
}

conforms('amqp', broker, ['consumer', 'responder', 'subscriber']);

it('carries any attribute, and lets the broker obey none', async () => {
  const [{ input, output }, { url }] = [await endpoints(), place()];
  await (await output(url)).send([{ attributes: AWKWARD, body: 'x' }]);
  expect((await takeAll(await input(url, consumer), 1))[0].attributes).toEqual(AWKWARD);
  const sender = await output(url);
  expect(() => sender.check({ attributes: { BIG: 'x'.repeat(70_000) }, body: '' })).toThrow(
    /attributes take 700\d\d bytes/,
  );
});

it("speaks to other programs in AMQP's own properties", async () => {
  const [{ input, output }, { name, url }, channel] = [await endpoints(), place(), await stranger()];
  await (
    await output(url)
  ).send([{ attributes: { MID: 'm', CID: 'c', TYPE: 't', FMT: 'JSON', SHOP: '7' }, body: '1' }]);
  expect(await channel.get(name, { noAck: true })).toMatchObject({
    properties: {
      messageId: 'm',
      correlationId: 'c',
      type: 't',
      contentType: 'application/json',
      deliveryMode: 2,
      headers: { SHOP: '7' },
    },
  });
  for (let count = 0; count < 2; count++)
    channel.sendToQueue(name, Buffer.from('same'), { headers: { n: 5, list: [1, 'a'] } });
  const [first, second] = await takeAll(await input(url, consumer), 2);
  expect(first.attributes).toMatchObject({ n: '5', list: '[1,"a"]' });
  expect(first.attributes.MID).not.toBe(second.attributes.MID);
});

it("answers another program's request with its correlation id", async () => {
  const [{ name, url }, channel] = [place(), await stranger()];
  await channel.assertQueue(name);
  const { queue: replyTo } = await channel.assertQueue('', { exclusive: true });
  channel.sendToQueue(name, Buffer.from('ping'), { replyTo, correlationId: 'theirs' });
  channel.sendToQueue(name, Buffer.from('nobody waits'));
  await channel.waitForConfirms();
  await flowCommand(folderWith(), `-i ${url}?mode=responder -o dummy: -l fwd!`).succeeded();
  expect(await channel.get(replyTo)).toMatchObject({
    content: Buffer.from('ping'),
    properties: { correlationId: 'theirs' },
  });
  expect(await channel.get(`${name}.REPLY`)).toMatchObject({ content: Buffer.from('nobody waits') });
});

it('fails an unanswered request as delivered and lets it expire, and one for a lost queue as undelivered', async () => {
  const [{ output }, { name, url }, channel] = [await endpoints(), place(), await stranger()];
  const requester = await output(`${url}?mode=requester&timeout=100`);
  await expect(requester.request(messages('a')[0])).rejects.toMatchObject({ kind: 'timeout', delivered: true });
  await until(async () => (await channel.checkQueue(name)).messageCount === 0);
  const patient = await output(`${url}?mode=requester`);
  await channel.deleteQueue(name);
  await expect(patient.request(messages('b')[0])).rejects.toMatchObject({ kind: 'unreachable', delivered: false });
});

it.each(['classic', 'quorum'])('lets one requester alone use a named %s queue of replies', async (type) => {
  const url = `${place().url}?inputDestination=${freshName()}&queue_type=${type}`;
  const { output } = await endpoints();
  await output(url);
  await expect(output(url)).rejects.toThrow(/exclusive use/);
});

it('waits for its named queue of replies while the broker still counts its lost connection', async () => {
  const [{ app, output }, gate] = [await endpoints(), await tcpGate(broker().port)];
  await output(`amqp://127.0.0.1:${gate.port}/${freshName()}?inputDestination=${freshName()}`);
  const release = gate.strand();
  // Its first attempt to connect again has been turned down by then.
  await until(() => gate.accepted() > 2);
  release();
  await logged(app, /^Connected to/);
});

it('sends the last reply of a NONTXN responder before it closes', async () => {
  const [{ input, output }, { url }] = [await endpoints(), place()];
  await (await output(url)).send(messages('ping'));
  const source = await input(`${url}?mode=responder&txn=NONTXN`);
  const [request] = await takeAll(source, 1);
  await source.acknowledge([request]);
  source.reply(request, messages('pong')[0]);
  await source.close();
  expect(await read(await input(`${url}.REPLY`, consumer))).toEqual(['pong']);
});

it("runs a request once although its caller's queue is full, and fails when its own queue of replies is", async () => {
  const [{ app, input }, { name, url }, channel] = [await endpoints(), place(), await stranger()];
  const replyTo = freshName();
  for (const full of [replyTo, `${name}.REPLY`])
    await channel.assertQueue(full, { maxLength: 0, overflow: 'reject-publish' });
  const source = await input(`${url}?mode=responder`);
  const answer = async (properties) => {
    channel.sendToQueue(name, Buffer.from('ping'), properties);
    const requests = await takeAll(source, 1);
    source.reply(requests[0], messages('pong')[0]);
    await source.acknowledge(requests);
  };
  await answer({ replyTo });
  expect(await read(source)).toEqual([]);
  await logged(app, /refused the reply/);
  await expect(answer({})).rejects.toThrow(/queue is full/);
});

it('fails a message or a reply alone that is too large for the broker', async () => {
  const [{ input, output }, { url }] = [await endpoints(), place()];
  const most = parseInt((await stranger()).connection.serverProperties.version) >= 4 ? 2 ** 24 : 2 ** 27;
  const huge = { attributes: {}, body: Buffer.allocUnsafe(most + 1) };
  const [sender, requester] = [await output(url), await output(`${url}?mode=requester`)];
  for (const each of [sender, requester]) expect(() => each.check(huge)).toThrow(`max_message_bytes is ${most}`);
  await (await output(place().url)).send([{ attributes: {}, body: Buffer.alloc(most) }]);
  const source = await input(`${url}?mode=responder&max_message_bytes=2000`);
  const outcome = requester.request(messages('ping')[0]).catch((error) => error);
  source.reply((await takeAll(source, 1))[0], messages('é'.repeat(1001))[0]);
  expect(await outcome).toMatchObject({ delivered: true, message: expect.stringContaining('takes 2002 bytes') });
});

it('takes no more than prefetch ahead, and yet can hold more', async () => {
  const [{ input, output }, { name, url }, channel] = [await endpoints(), place(), await stranger()];
  const texts = [...Array(50).keys()].map(String);
  await (await output(url)).send(messages(...texts));
  const source = await input(`${url}?prefetch=5`, consumer);
  await until(async () => (await channel.checkQueue(name)).messageCount === 45);
  expect(textsOf(await takeAll(source, 50))).toEqual(texts);
  expect(await read(source)).toEqual([]);
});

it('keeps a failed message in NAME.DLQ, and what it skips in the queue', async () => {
  const { url } = place();
  const cwd = folderWith({
    'in.jsonl': '1\n2\n3\n',
    'odd.js': 'export default (n) => { if (n === 2) throw new Error("even"); return n }',
  });
  await flowCommand(cwd, `-i file:in.jsonl -o ${url}?queue_type=quorum`).succeeded();
  const run = flowCommand(cwd, `-i ${url}?mode=input -l exe odd -O 1`);
  expect([await run.exited, run.stdout]).toEqual([1, '3\n']);
  const { input } = await endpoints();
  expect(await takeAll(await input(`${url}.DLQ`, consumer), 1)).toMatchObject([
    { attributes: { ERROR_STEP: 'logic' }, body: Buffer.from('2') },
  ]);
  expect(await read(await input(url, consumer), 10, 2000)).toEqual(['1']);
});

it('loses nothing to a queue that was deleted, and fails at one that is full', async () => {
  const [{ input, output }, { name, url }, channel] = [await endpoints(), place(), await stranger()];
  const sender = await output(url);
  await channel.deleteQueue(name);
  await sender.send(messages('kept'));
  expect(await read(await input(url, consumer))).toEqual(['kept']);

  const full = place();
  await channel.assertQueue(full.name, { maxLength: 1, overflow: 'reject-publish' });
  await expect((await output(full.url)).send(messages('a', 'b'))).rejects.toThrow(/refused a message/);
});

it('makes quorum queues that keep a message which comes back 25 times', async () => {
  await withBroker(new RabbitMq(undefined, 'quorum'), async ({ url: server }) => {
    const { input, output } = await endpoints();
    for (const query of ['?queue_type=quorum', '']) {
      const url = `${server}/${freshName()}${query}`;
      const sender = await output(url);
      await sender.send(messages('kept'));
      await sender.close();
      for (let count = 0; count <= 25; count++) {
        const source = await input(url, consumer);
        expect([query, count, textsOf(await source.receive(1, 5000, never))]).toEqual([query, count, ['kept']]);
        await source.close();
      }
    }
  });
}, 180_000);

it('keeps what was confirmed in a new quorum queue when the broker is killed at once', async () => {
  await withBroker(new RabbitMq(undefined, 'quorum'), async (server) => {
    const { input, output } = await endpoints();
    for (const query of ['?queue_type=quorum', '']) {
      const url = `${server.url}/${freshName()}${query}`;
      await (await output(url)).send(messages('kept'));
      await server.kill();
      await server.start();
      const source = await input(url, consumer);
      expect([query, textsOf(await source.receive(1, 5000, never))]).toEqual([query, ['kept']]);
      await source.close();
    }
  });
}, 180_000);

it('routes what it publishes by KEY, and warns of what no subscription takes', async () => {
  const [{ app, input, output }, { url }] = [await endpoints(), place()];
  const subscriber = await input(`${url}?mode=subscriber&routing_key=card.*`);
  await (
    await output(`${url}?mode=publisher`)
  ).send(['card.visa', 'cash'].map((KEY) => ({ attributes: { KEY }, body: KEY })));
  expect(await read(subscriber)).toEqual(['card.visa']);
  await logged(app, /has no subscription/);
});

it('takes TLS and a login, and names what is wrong with either', async () => {
  const { output } = await endpoints();
  const { port, tlsPort } = broker();
  const url = `amqps://guest:guest@127.0.0.1:${tlsPort}/%2F/${freshName()}`;
  await (await output({ url, ssl: pki.trusting('ca') })).send(messages('a'));
  await expect(output({ url, ssl: pki.trusting('rogue') })).rejects.toThrow(/leads to nothing in ssl.store/);
  await expect(output(`amqp://127.0.0.1:${port}/nowhere/Q`)).rejects.toThrow(/virtual host nowhere/);
  await expect(output(`amqp://127.0.0.1:${port}/MISSING?create=false`)).rejects.toThrow(/no queue MISSING/);
  const refused = flowCommand(folderWith(), `-i amqp://teller:s3cr3t-word@127.0.0.1:${port}/Q?mode=input`);
  expect([await refused.exited, refused.output]).toEqual([1, expect.stringContaining('refused the login')]);
  expect(refused.output).not.toContain('s3cr3t');
});

it('loses none of 5,000 messages when one of two flows and then the broker are killed', async () => {
  const { input, output } = await endpoints();
  const [idle, asked] = [place().url, place().url];
  const [impatient, waiting] = [await input(`${idle}?reconnect_timeout=50`, consumer), await input(idle, consumer)];
  const requester = await output(`${asked}?mode=requester&timeout=60s`);
  const inDoubt = requester.request(messages('once')[0]).catch((error) => error);
  const meanwhile = async () => {
    await broker().kill();
    expect(await inDoubt).toMatchObject({ kind: 'internal', delivered: true });
    await expect(impatient.receive(1, 0, never)).rejects.toThrow(/away for longer than reconnect_timeout/);
    // A broker that is away is not an empty one.
    const [empty] = await Promise.all([read(waiting), broker().start()]);
    expect(empty).toEqual([]);
  };
  const { log } = await survivesAKill(broker(), { readBack: '&mode=input', meanwhile });
  expect(log).toMatch(/Lost amqp[^]*Connected to amqp/);
  expect(await read(await input(asked, consumer))).toEqual(['once']);
}, 240_000);
