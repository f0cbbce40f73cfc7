import { ServiceError } from '@prosa/core';
import type { FlowInput, FlowMessage } from '@prosa/flow';
import { describeEndpointConformance, type TestingApp } from '@prosa/testing';
import { endpoints } from '../support/endpoints';
import { freePort, logged, Peer, startHost, urlOf } from '../support/sockets';

const { signal } = new AbortController();
const LINES = 'framing.delimiter=%0A';
const text = (body: string): FlowMessage => ({ attributes: {}, body });
const failure = (promise: unknown) => Promise.resolve(promise).catch((error) => error);
const clientOf = (app: TestingApp) => `netc://127.0.0.1:${new URL(urlOf(app)).port}/`;

async function take(input: FlowInput, count: number): Promise<FlowMessage[]> {
  const all = [];
  while (all.length < count) all.push(...(await input.receive(count - all.length, Infinity, signal)));
  return all;
}

describeEndpointConformance({
  name: 'nets: from netc:',
  modes: ['consumer', 'responder'],
  listener: 'input',
  place: (app) => ({ input: () => 'nets://localhost:0/', output: () => clientOf(app) }),
});

describeEndpointConformance({
  name: 'netc: from nets:',
  modes: ['consumer', 'responder'],
  listener: 'output',
  place: (app) => ({ input: () => clientOf(app), output: () => 'nets://localhost:0/' }),
});

describe('an input', () => {
  async function serving(parameters = '') {
    const { app, input } = await endpoints();
    const server = await input(`nets://localhost:0/?${LINES}&${parameters}`);
    return { app, server, peer: await Peer.to(urlOf(app)) };
  }

  it('replies in the order of the requests, also to a peer that has finished sending', async () => {
    const { server, peer } = await serving('mode=responder');
    peer.socket.end('a\nb\n');
    for (const request of (await take(server, 2)).reverse()) await server.reply(request, request);
    await peer.closed;
    expect(peer.text).toBe('a\nb\n');
  });

  it.each([
    ['close', 'a\n'],
    ['skip', 'a\nc\n'],
  ])('with unanswered=%s, sends %p when the second of three requests fails', async (unanswered, expected) => {
    const { server, peer } = await serving(`mode=responder&unanswered=${unanswered}`);
    peer.socket.end('a\nb\nc\n');
    const [a, b, c] = await take(server, 3);
    await server.reply(c, c);
    await server.reply(b, new ServiceError('internal'));
    await server.reply(a, a);
    await peer.closed;
    expect(peer.text).toBe(expected);
  });

  it('holds a fast peer back, and loses nothing when it closes', async () => {
    const { app, server, peer } = await serving();
    const lines = Array.from({ length: 4000 }, (_, index) => String(index).padEnd(1000));
    peer.socket.end(`${lines.join('\n')}\n`);
    const other = await Peer.to(urlOf(app));
    for (let turn = 0; turn < 10; turn++) await other.write('\n');
    const first = await server.receive(4000, Infinity, signal);
    expect(first.length).toBeLessThan(1000);
    const all = [...first, ...(await take(server, 4000 - first.length))];
    expect(all.map(({ body }) => String(body))).toEqual(lines);
  });

  it('keeps the frames that it had read, while paused, when the peer resets', async () => {
    const { app, server, peer } = await serving();
    await peer.write('a\n'.repeat(2000));
    await peer.write('b\n');
    peer.socket.resetAndDestroy();
    await logged(app, /has ended/);
    expect(String((await take(server, 2001)).at(-1).body)).toBe('b');
  });

  it('tells a sender, by a reset, that it closed with frames left', async () => {
    const { app, input, output } = await endpoints();
    const server = await input('nets://localhost:0/?mode=input');
    const sender = await output(clientOf(app));
    await sender.send([text('a'), text('b')]);
    await server.acknowledge(await take(server, 1));
    await server.close();
    const error = await failure(sender.close());
    expect(error.message).toMatch(/may not have read all/);
    expect(error.code).toBeUndefined();
  });

  it('as a client, gives the whole frames and then fails if its peer ends inside one', async () => {
    const [host, { input }] = [await startHost(), await endpoints()];
    const client = await input(`netc://127.0.0.1:${host.port}/?${LINES}`);
    (await host.accept()).socket.end('a\nb');
    expect(await take(client, 1)).toHaveLength(1);
    await expect(client.receive(1, Infinity, signal)).rejects.toThrow('1 bytes into a frame');
  });

  it('as a client, ends when its peer closes', async () => {
    const [host, { input }] = [await startHost(), await endpoints()];
    const client = await input(`netc://127.0.0.1:${host.port}/`);
    (await host.accept()).socket.end();
    expect(await client.receive(1, Infinity, signal)).toBeUndefined();
  });
});

describe('an output', () => {
  it('waits for a client, and for the next when that one has left', async () => {
    const { app, output } = await endpoints();
    const server = await output(`nets://localhost:0/?mode=input&${LINES}`);
    for (const body of ['a', 'b']) {
      const sending = server.send([text(`${body}\n`)]);
      const peer = await Peer.to(urlOf(app));
      await sending;
      peer.socket.end();
      await peer.closed;
      expect(peer.text).toBe(`${body}\n`);
    }
  });

  it('stops waiting for a client at shutdown', async () => {
    const { app, output } = await endpoints();
    const sending = failure((await output('nets://localhost:0/')).send([text('a')]));
    await app.stop();
    expect((await sending).message).toMatch(/no client/);
  });

  it('refuses what would not arrive as one frame', async () => {
    const { check } = await (await endpoints()).output(`nets://localhost:0/?${LINES}&framing.max_frame=5`);
    expect(() => check(text('a\nb'))).toThrow('one line');
    expect(() => check(text(''))).toThrow('empty');
    expect(() => check(text('123456'))).toThrow('max_frame');
  });

  it('fails a write that its peer cuts short', async () => {
    const [host, { output }] = [await startHost(), await endpoints()];
    const client = await output(`netc://127.0.0.1:${host.port}/`);
    const { socket } = await host.accept();
    socket.once('data', () => socket.resetAndDestroy());
    const error = await failure(client.send(Array(32).fill(text('x'.repeat(2 ** 20)))));
    expect(error.message).toMatch(/broke during a write/);
  });

  it('never gives the reply of a request that timed out to the next', async () => {
    const [host, { output }] = [await startHost(), await endpoints()];
    const client = await output(`netc://127.0.0.1:${host.port}/?mode=requester&timeout=400&${LINES}`);
    expect(await failure(client.request(text('a')))).toMatchObject({ kind: 'timeout', delivered: true });
    const reply = client.request(text('b'));
    await (await host.accept()).write('late\n');
    await (await host.accept()).write('B\n');
    expect(String((await reply).body)).toBe('B');
  });

  it('fails as undelivered a request that had no connection', async () => {
    const { output } = await endpoints();
    for (const url of [`netc://127.0.0.1:${await freePort()}/?`, 'nets://localhost:0/?timeout=10&']) {
      const asked = (await output(`${url}mode=requester`)).request(text('a'));
      expect(await failure(asked)).toMatchObject({ kind: 'unreachable', delivered: false });
    }
  });

  it.each([
    ['netc://localhost/', 'netc://localhost:10000/'],
    ['netc://localhost:0/', 'port 0'],
    ['netc://localhost:1/?framing.length=3', '2 or 4'],
  ])('refuses %s', async (url, advice) => {
    await expect((await endpoints()).output(url)).rejects.toThrow(advice);
  });
});
