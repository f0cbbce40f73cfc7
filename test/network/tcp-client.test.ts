import { BuiltinsModule, TcpClientProc } from '@prosa/builtins';
import { Adaptor, ProcContext, ServiceError } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { firstValueFrom } from 'rxjs';
import { errorOf } from '../support/outcome';
import { scrape, served } from '../support/scrape';
import { freePort, logged, offered, startHost, until } from '../support/sockets';
import { procThat, start } from '../support/testing-app';

/** Both ways, a line is `KEY text`. The host's own lines have the key `-`. */
@Adaptor({ for: TcpClientProc })
class Lines {
  unmatched: string[] = [];
  encode = (request) => ({
    key: request.getString(1),
    repeats: request.getString(2) === 'again',
    frame: Buffer.from(`${request.getString(1)} ${request.getString(2)}`),
  });
  decode(frame) {
    const [key, text] = frame.toString().split(' ');
    if (text === undefined) throw new Error('no text');
    if (text === 'declined') return { key, error: new ServiceError('protocol', text) };
    return { key: key === '-' ? undefined : key, response: tvf({ 2: text }) };
  }
  processUnmatched({ response }, kind) {
    this.unmatched.push(`${kind} ${response.getString(2)}`);
    return response.getString(2) === 'echo?' ? Buffer.from('- echo!') : undefined;
  }
  keepAlive = (link) => link.exchange({ key: 'ka', frame: Buffer.from('ka ?') });
}

async function client(url: string, keys = {}, adaptor = Lines) {
  let ctx: ProcContext;
  const caller = procThat('caller', (given) => (ctx = given).shutdown$);
  const out = {
    proc: 'tcp-client',
    adaptor: adaptor.name,
    stream: { url },
    service_names: ['HOST'],
    reconnect_delay: 5,
  };
  const app = await start(
    { imports: [BuiltinsModule], providers: [adaptor], procs: [caller] },
    { observability: served, out: { ...out, framing: { delimiter: '\n' }, ...keys } },
  );
  const ask = (key, text = 'x', options = {}) =>
    ctx.request('HOST', tvf({ 1: key, 2: text }), options).then((reply) => reply.getString(2));
  return { app, ask, ctx, unmatched: app.get(adaptor).unmatched };
}

async function linked(keys = {}) {
  const host = await startHost();
  return { host, ...(await client(host.url, keys)), peer: await host.accept() };
}

it('confuses no caller when the host speaks first, and then answers in reverse order', async () => {
  const { app, ask, peer, unmatched } = await linked();
  const keys = Array.from({ length: 20 }, (_, index) => `k${index}`);
  const answers = Promise.all(keys.map((key) => ask(key, `for-${key}`)));
  const lines = await peer.lines(20);
  await peer.write(`- echo?\nk99 stray\ngarbage\n${lines.reverse().join('\n')}\nk0 again\n`);
  expect(await answers).toEqual(keys.map((key) => `for-${key}`));
  expect(await peer.lines(1)).toEqual(['- echo!']);
  expect(unmatched).toEqual(['unsolicited echo?', 'unsolicited stray', 'unsolicited again']);
  const { sum } = await scrape(app);
  expect(['unsolicited', 'malformed'].map((kind) => sum('prosa_tcp_unmatched_frames_total', { kind }))).toEqual([3, 1]);
});

it("refuses a key in flight and a request it cannot send, and counts the host's error as delivered", async () => {
  const { ask, peer } = await linked();
  const first = errorOf(ask('a'));
  for (const refused of [ask('a'), ask('b', 'two\nlines'), ask(undefined)].map(errorOf)) {
    expect(await refused).toMatchObject({ kind: 'protocol', delivered: false });
  }
  await peer.lines(1);
  await peer.write('a declined\n');
  expect(await first).toMatchObject({ kind: 'protocol', message: 'declined', delivered: true });
  expect(peer.text).toBe('');
});

it.each(['timed out', 'was cancelled'])('keeps the key of a request that %s until its reply comes', async (how) => {
  const { app, ask, ctx, peer, unmatched } = await linked();
  const controller = new AbortController();
  const failed = errorOf(ask('a', 'first', how === 'timed out' ? { timeout: 100 } : { signal: controller.signal }));
  await peer.lines(1);
  controller.abort();
  expect(await failed).toMatchObject({ kind: 'timeout', delivered: true });
  expect((await errorOf(ask('a', 'second'))).message).toContain('the key a still awaits its reply');

  const late = firstValueFrom(ctx.lateResponses$);
  await peer.write('a first\n');
  expect((await late).data.getString(2)).toBe('first');
  expect(unmatched).toEqual(['late first']);
  expect((await scrape(app)).sum('prosa_tcp_unmatched_frames_total', { kind: 'late' })).toBe(1);
  const third = ask('a', 'third');
  await peer.write(`${await peer.lines(1)}\n`);
  expect(await third).toBe('third');
});

it('lets only a repeat take the key of a request in doubt, and gives it back if the repeat is not sent', async () => {
  const { ask, peer } = await linked({ max_concurrents_send: 1 });
  const first = errorOf(ask('a', 'first', { timeout: 100 }));
  expect(await errorOf(ask('a', 'again'))).toMatchObject({ kind: 'protocol', delivered: false });
  await first;
  const blocking = ask('b');
  expect(await errorOf(ask('a', 'again', { timeout: 30 }))).toMatchObject({ kind: 'timeout' });
  expect(await errorOf(ask('a', 'other'))).toMatchObject({ kind: 'protocol', delivered: false });
  const repeat = ask('a', 'again');
  await peer.write('b ok\n');
  expect(await peer.lines(3)).toEqual(['a first', 'b x', 'a again']);
  await peer.write('a done\n');
  expect([await blocking, await repeat]).toEqual(['ok', 'done']);
});

it.each([
  ['sent', 2, ['a again', 'b x']],
  ['still queued', 1, ['b x']],
])('gives a repeat that is %s the first reply, and no later reply to anybody', async (_, places, sent) => {
  const { ask, peer, unmatched } = await linked({ max_concurrents_send: places });
  await errorOf(ask('a', 'first', { timeout: 50 }));
  const [other, repeat] = [ask('b'), ask('a', 'again')];
  expect((await peer.lines(1 + sent.length)).slice(1).sort()).toEqual(sent);
  await peer.write('a approved\n');
  expect(await repeat).toBe('approved');
  if (places === 2) expect(await errorOf(ask('a', 'another'))).toMatchObject({ kind: 'protocol' });
  await peer.write(`${places === 2 ? 'a approved\n' : ''}b ok\n`);
  await other;
  expect([unmatched, peer.text]).toEqual([[], '']);
});

it('frees a key, and its place in the regulator, when no reply comes', async () => {
  const { ask, peer } = await linked({ late_window: 20, max_concurrents_send: 1 });
  await errorOf(ask('a', 'first', { timeout: 50 }));
  peer.socket.on('data', (text) => text.includes('second') && peer.socket.write('a fresh\n'));
  expect(await until(() => ask('a', 'second').catch(() => undefined))).toBe('fresh');
});

it('ends every request when the link drops, and keeps the keys in doubt on the next link', async () => {
  const { app, ask, host, peer, unmatched } = await linked({ max_concurrents_send: 2 });
  const errors = Promise.all(['a', 'b', 'c'].map((key) => errorOf(ask(key, 'x', { timeout: 1e6 }))));
  await peer.lines(2);
  peer.socket.destroy();
  expect((await errors).map(({ kind, delivered }) => [kind, delivered])).toEqual([
    ['internal', true],
    ['internal', true],
    ['unreachable', false],
  ]);

  const next = await host.accept();
  await offered(app, 'HOST');
  expect(await errorOf(ask('a'))).toMatchObject({ kind: 'protocol', delivered: false });
  const again = ask('c');
  expect(await next.lines(1)).toEqual(['c x']);
  await next.write('a approved\nc ok\n');
  expect(await again).toBe('ok');
  expect(unmatched).toEqual(['late approved']);
});

it('never sends a request that ended while it waited its turn, nor takes a reply for one not yet sent', async () => {
  const { ask, peer, unmatched } = await linked({ max_concurrents_send: 1 });
  const controller = new AbortController();
  const first = ask('a');
  const ended = [ask('b', 'x', { timeout: 30 }), ask('c', 'x', { signal: controller.signal })].map(errorOf);
  const last = ask('d');
  controller.abort();
  await Promise.all(ended);
  await peer.write('d early\na one\n');
  expect(await peer.lines(2)).toEqual(['a x', 'd x']);
  await peer.write('d two\n');
  expect([await first, await last, unmatched]).toEqual(['one', 'two', ['unsolicited early']]);
});

it('holds requests back at max_speed', async () => {
  const { ask, peer } = await linked({ max_speed: 0.001 });
  const errors = Promise.all([ask('a'), ask('b')].map(errorOf));
  expect(await peer.lines(1)).toEqual(['a x']);
  peer.socket.end();
  expect((await errors).map((error) => error.delivered)).toEqual([true, false]);
});

it('holds requests back while the host does not read', async () => {
  const { ask, peer } = await linked();
  peer.socket.pause();
  const errors = Promise.all(Array.from({ length: 60 }, (_, key) => errorOf(ask(`${key}`, 'x'.repeat(1e6)))));
  await until(() => peer.socket.readableLength);
  peer.socket.destroy();
  const delivered = (await errors).map((error) => error.delivered);
  expect([delivered[0], delivered.at(-1)]).toEqual([true, false]);
});

it('offers its services only while connected, and starts with the host down', async () => {
  const port = await freePort();
  const { app, ask } = await client(`127.0.0.1:${port}`, { max_reconnect_delay: 20 });
  await logged(app, new RegExp(`^Cannot connect to tcp://127.0.0.1:${port}: connect ECONNREFUSED`));
  expect(await errorOf(ask('a'))).toMatchObject({ kind: 'unreachable', delivered: false });
  const host = await startHost(port);
  const peer = await host.accept();
  await offered(app, 'HOST');
  host.server.close();
  peer.socket.destroy();
  await offered(app, 'HOST', false);
});

it('sends keep-alives, and drops a link that answers none', async () => {
  const { app, host, peer, unmatched } = await linked({ keep_alive: 10, link_timeout: 300, late_window: 0 });
  expect(await peer.lines(1)).toEqual(['ka ?']);
  await peer.write('ka !\n');
  expect(await peer.lines(1)).toEqual(['ka ?']);
  await peer.closed;
  await logged(app, /a keep-alive failed: no reply within link_timeout/);
  await host.accept();
  expect(unmatched).toEqual([]);
});

it('offers nothing until the adaptor has signed on', async () => {
  @Adaptor({ for: TcpClientProc })
  class SignsOn extends Lines {
    signOn = (link) => link.exchange({ key: 'on', frame: Buffer.from('on ?') });
  }
  const host = await startHost();
  const starting = client(host.url, {}, SignsOn);
  const first = await host.accept();
  await first.lines(1);
  await first.write('on declined\n');
  const { app } = await starting;
  await logged(app, /^Cannot sign on to .*: declined/);
  const second = await host.accept();
  await second.lines(1);
  expect(app.status().services).toEqual([]);
  await second.write('on ok\n');
  await offered(app, 'HOST');
});

it('waits at shutdown for the replies that are owed', async () => {
  const { app, ask, peer } = await linked();
  const answer = ask('a');
  await peer.lines(1);
  const stopped = app.stop();
  await peer.write('a ok\n');
  expect(await answer).toBe('ok');
  await Promise.all([stopped, peer.closed]);
});
