import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { BuiltinsModule, TcpServerProc } from '@prosa/builtins';
import { Adaptor, ServiceError } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { tvf } from '@prosa/tvf';
import { spawnNode } from '../support/child';
import { folderWith, prosa } from '../support/programs';
import { scrape, served } from '../support/scrape';
import { logged, Peer, startHost, until, urlOf } from '../support/sockets';
import { start, stateOf } from '../support/testing-app';

/** `SERVICE text` is answered by the text of the response, or by `!kind delivered`. */
@Adaptor({ for: TcpServerProc })
class Lines {
  unsent: string[] = [];
  decode(frame) {
    const [service, text] = frame.toString().split(' ');
    if (service === 'PING') return Buffer.from('PONG');
    if (text === undefined) throw new Error('a line needs a service and a text');
    return { service, data: tvf({ 1: text }) };
  }
  encodeResponse = (response) => Buffer.from(response.getString(1));
  encodeError = (error) => Buffer.from(`!${error.kind} ${error.delivered}`);
  processUnsent = (response) => this.unsent.push(response.getString(1));
}

async function serve(keys: any = {}, adaptor = Lines, top = {}) {
  const held: (() => void)[] = [];
  const module = TestingModule.create({ imports: [BuiltinsModule], providers: [adaptor] })
    .mockService('ECHO', (request) => request)
    .mockService('HOLD', (request) => new Promise((resolve) => held.push(() => resolve(request))))
    .mockService('BIG', (request) => tvf({ 1: 'x'.repeat(request.getInteger(1)) }))
    .mockService('NO', () => Promise.reject(new ServiceError('protocol')));
  const section = { proc: 'tcp-server', adaptor: adaptor.name, listener: { url: '127.0.0.1:0' }, ...keys };
  const app = await start(module, { ...top, in: { ...section, framing: { delimiter: '\n', ...keys.framing } } });
  return { app, held, connect: () => Peer.to(urlOf(app)) };
}

it('joins text that is cut at every byte, and splits 100 frames in one write', async () => {
  const peer = await (await serve()).connect();
  const line = Buffer.from('ECHO é€😀\n');
  for (let at = 1; at < line.length; at++) {
    await peer.write(line.subarray(0, at));
    await peer.write(line.subarray(at));
  }
  for (const byte of line) await peer.write(Buffer.of(byte));
  expect(await peer.lines(line.length)).toEqual(Array(line.length).fill('é€😀'));

  const texts = Array.from({ length: 100 }, (_, index) => `é€😀${index}`);
  await peer.write(texts.map((text) => `ECHO ${text}\n`).join(''));
  expect(await peer.lines(100)).toEqual(texts);
});

it('runs many requests of one connection at once, and frames their errors', async () => {
  const { connect, held } = await serve({ service_names: ['HOLD', 'NO'] });
  const peer = await connect();
  await peer.write('HOLD a\n\nHOLD b\nPING\nECHO unlisted\nNO x\n');
  expect(await peer.lines(3)).toEqual(['PONG', '!unreachable false', '!protocol true']);
  for (const release of held.reverse()) release();
  expect(await peer.lines(2)).toEqual(['b', 'a']);
});

it('pauses a peer at max_in_flight without timing it, and answers one that has finished sending', async () => {
  const { connect, held } = await serve({ max_in_flight: 1, framing: { frame_timeout: 20 } });
  const [peer, slow] = [await connect(), await connect()];
  peer.socket.end('HOLD a\nECHO b\nECHO c\n');
  await slow.write('ECH');
  await slow.closed;
  expect(peer.text).toBe('');
  held[0]();
  await peer.closed;
  expect(peer.text).toBe('a\nb\nc\n');
});

it('pauses a peer that does not read, and loses none of its answers', async () => {
  const { app, connect } = await serve({ max_in_flight: 4 });
  const [deaf, other] = [await connect(), await connect()];
  deaf.socket.pause().removeAllListeners('data');
  await deaf.write('BIG 500000\n'.repeat(100));
  for (let round = 0; round < 50; round++) {
    await other.write('PING\n');
    await other.lines(1);
  }
  expect(app.requests('BIG').length).toBeLessThan(50);
  let received = 0;
  deaf.socket.on('data', (text) => (received += text.length)).resume();
  await until(() => received === 100 * 500_001);
});

it.each([
  ['a large frame', 'x'.repeat(5000), /bytes is over framing.max_frame \(100\)/],
  ['half a frame', 'ECHO ha', /not complete within framing.frame_timeout \(50 ms\)/],
  ['a frame that the adaptor refuses', 'nonsense\nECHO after\n', /a line needs a service/],
])('closes the one connection that sends %s, once its requests are answered', async (_, bytes, reason) => {
  const { app, connect, held } = await serve({ framing: { max_frame: 100, frame_timeout: 50 } });
  const [bad, good] = [await connect(), await connect()];
  await bad.write(`HOLD before\n${bytes}`);
  expect((await logged(app, /^Closing the connection of 127.0.0.1:/)).message).toMatch(reason);
  held[0]();
  await bad.closed;
  expect(bad.text).toBe('before\n');
  await good.write('ECHO fine\n');
  expect(await good.lines(1)).toEqual(['fine']);
});

it('tells the adaptor of a response that its peer never got', async () => {
  const { app, connect, held } = await serve({ framing: { max_frame: 100 } }, Lines, { observability: served });
  const peer = await connect();
  await peer.write('BIG 101\nHOLD debit\n');
  expect(await peer.lines(1)).toEqual(['!internal true']);
  peer.socket.resetAndDestroy();
  await until(async () => (await scrape(app)).sum('prosa_tcp_connections') === 0);
  held[0]();
  await until(() => app.get(Lines).unsent.length === 2);
  expect(app.get(Lines).unsent).toEqual(['x'.repeat(101), 'debit']);
  expect((await scrape(app)).sum('prosa_tcp_unsent_responses_total')).toBe(2);
});

it('takes a peer that closes for gone without half_close', async () => {
  const { app, connect, held } = await serve({ half_close: false });
  const peer = await connect();
  peer.socket.end('HOLD debit\n');
  await peer.closed;
  held[0]();
  await until(() => app.get(Lines).unsent.includes('debit'));
});

it('says no goodbye after a call that ran and got no frame', async () => {
  @Adaptor({ for: TcpServerProc })
  class Silent extends Lines {
    encodeError = () => undefined;
    encodeGoodbye = () => Buffer.from('bye');
  }
  const { connect } = await serve({}, Silent);
  const peers = [await connect(), await connect()];
  peers.forEach((peer, index) => peer.socket.end(['ABSENT x\n', 'NO x\n'][index]));
  await Promise.all(peers.map((peer) => peer.closed));
  expect(peers.map((peer) => peer.text)).toEqual(['bye\n', '']);
});

it('answers what it holds at shutdown, and refuses the rest as not run', async () => {
  const { app, connect, held } = await serve();
  const [busy, idle] = [await connect(), await connect()];
  await busy.write('HOLD a\n');
  await until(() => held.length);
  const stopped = app.stop();
  await idle.closed;
  await expect(connect()).rejects.toThrow('ECONNREFUSED');
  await busy.write('ECHO b\n');
  expect(await busy.lines(1)).toEqual(['!unreachable false']);
  held[0]();
  expect(await busy.lines(1)).toEqual(['a']);
  await stopped;
  expect((await app.stopped).blockedBy).toEqual([]);
});

it("takes the adaptor's own framer and greeting", async () => {
  @Adaptor({ for: TcpServerProc })
  class FixedWidth extends Lines {
    framer = {
      read: (bytes) => (bytes.length < 6 ? undefined : { frame: bytes.subarray(0, 6), size: 6 }),
      write: (frame) => Buffer.from(`<${frame}>\n`),
    };
    onConnect = (connection) => connection.send(Buffer.from('hello'));
  }
  const peer = await (await serve({}, FixedWidth)).connect();
  await peer.write('ECHO aECHO b');
  expect(await peer.lines(3)).toEqual(['<hello>', '<a>', '<b>']);
});

it('serves 1,000 connections at once, and refuses those past max_socket', async () => {
  const { app, connect, held } = await serve({ listener: { url: '127.0.0.1:0', max_socket: 1000 } });
  const peers = await Promise.all(Array.from({ length: 1000 }, connect));
  peers.forEach((peer, index) => peer.socket.write(`HOLD ${index}\n`));
  await until(() => held.length === 1000);
  await (
    await connect()
  ).closed;
  await logged(app, /max_socket \(1000\) is reached/);
  for (const release of held) release();
  expect((await Promise.all(peers.map((peer) => peer.lines(1)))).flat()).toEqual(peers.map((_, index) => `${index}`));
});

it('closes a connection at idle_timeout, unless it waits for an answer', async () => {
  const { connect, held } = await serve({ idle_timeout: 200 });
  const waiting = await connect();
  await waiting.write('HOLD a\n');
  await (
    await connect()
  ).closed;
  held[0]();
  await waiting.closed;
  expect(waiting.text).toBe('a\n');
});

describe('listeners', () => {
  const hasIpv6 = Object.values(networkInterfaces()).some((list) => list.some(({ address }) => address === '::1'));

  it('listens on IPv6, or says that the machine has none', async () => {
    const { app, connect } = await serve({ listener: { url: '[::1]:0' } });
    expect(stateOf(app, 'in').state).toBe(hasIpv6 ? 'running' : 'crashed');
    if (!hasIpv6) return;
    const peer = await connect();
    await peer.write('PING\n');
    expect(await peer.lines(1)).toEqual(['PONG']);
  });

  it('takes over the Unix socket of a killed process, and not that of a live one', async () => {
    const path = join(folderWith(), 'app.sock');
    const listener = { url: `unix://${path}` };
    const cwd = folderWith({ 'prosa.yml': { in: { proc: 'tcp-server', listener, threads: 1 } } });
    const first = spawnNode([prosa, 'run'], { cwd });
    await first.waitFor(/Listening on unix/);
    expect(stateOf((await serve({ listener })).app, 'in').state).toBe('crashed');
    first.signal('SIGKILL');
    await first.exited;

    const { app, connect } = await serve({ listener });
    const peer = await connect();
    await peer.write('PING\n');
    expect(await peer.lines(1)).toEqual(['PONG']);
    await app.stop();
    expect(existsSync(path)).toBe(false);
  });

  it('says that an address is in use', async () => {
    const { url } = await startHost();
    const { app } = await serve({ listener: { url } });
    expect(JSON.stringify(app.logs)).toContain(`Cannot listen on ${url}: the address is in use`);
  });

  it.each([
    [{ threads: 2 }, 'in.threads: must be 0 or 1, because only one thread can listen'],
    [{ threads: 'auto' }, 'in.threads: must be 0 or 1'],
    [{ listener: {} }, 'in.listener.url: is required'],
    [{ listener: { url: 'tsl://host:1' } }, 'in.listener.url: has an unknown scheme'],
    [{ listener: { url: 'host:1', ssl: { store: {} } } }, 'in.listener.ssl.store: needs path or certs'],
    [{ listener: { url: 'host:1', ssl: { key: 'k.pem' } } }, 'in.listener.ssl.key: needs cert'],
    [{ framing: { length: 2 } }, 'in.framing.delimiter: takes the place of length'],
  ])('refuses %j', (keys, message) => expect(serve(keys)).rejects.toThrow(message));
});
