import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { BuiltinsModule, Iso8583Codec, Iso8583ServerAdaptor, Iso8583Settings, TcpServerProc } from '@prosa/builtins';
import { Adaptor, ServiceError } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { type Tvf, tvf } from '@prosa/tvf';
import { spawnNode } from '../support/child';
import { errorOf } from '../support/outcome';
import { fixture, folderWith, jsonLines, prosa } from '../support/programs';
import { logged, offered, until, urlOf } from '../support/sockets';
import { procThat, start } from '../support/testing-app';

const codec = new Iso8583Codec();
const framing = { length: 2 };
const card = { 2: '4111111111111111', 14: '2912', 35: '4111111111111111=2912777', 52: 'A1B2C3D4E5F60718' };
const fieldsOf = (message: Tvf) => JSON.parse(JSON.stringify(message));
const cleanups: (() => unknown)[] = [];
afterEach(() => cleanups.splice(0).forEach((cleanup) => cleanup()));

/** A terminal or a host. */
class Party {
  private bytes = Buffer.alloc(0);

  constructor(readonly socket: Socket) {
    cleanups.push(() => socket.destroy());
    socket
      .on('data', (chunk: Buffer) => (this.bytes = Buffer.concat([this.bytes, chunk])))
      .on('error', () => undefined);
  }

  static to(url: string): Party {
    return new Party(connect(Number(new URL(url).port), '127.0.0.1'));
  }

  send(message: string | Record<number, any>): this {
    const frame = typeof message === 'string' ? Buffer.from(message) : codec.encode(tvf(message));
    this.socket.write(Buffer.concat([Buffer.of(frame.length >> 8, frame.length & 255), frame]));
    return this;
  }

  async next() {
    while (this.bytes.length < 2 || this.bytes.length < 2 + this.bytes.readUInt16BE()) await once(this.socket, 'data');
    const frame = this.bytes.subarray(2, 2 + this.bytes.readUInt16BE());
    this.bytes = this.bytes.subarray(2 + frame.length);
    return fieldsOf(codec.decode(frame));
  }

  /** Nothing comes before the answer to an echo. */
  async expectSilence() {
    const reply = await this.send({ 0: 800, 11: 555, 70: 301 }).next();
    expect(reply).toEqual({ 0: '0810', 11: '000555', 39: '00', 70: '301' });
  }
}

const held = [];

function services(procs = []) {
  return TestingModule.create({ imports: [BuiltinsModule], procs })
    .mockService('APPROVE', () => tvf({ 39: '00' }))
    .mockService('PARROT', (request) => request)
    .mockService('FAIL', () => Promise.reject(new ServiceError('unreachable')))
    .mockService('MISFIT', () => tvf({ 39: 'too long' }))
    .mockService('HELD', () => new Promise((resolve) => held.push(resolve)))
    .mockService('NOTE', () => tvf({}));
}

const serverSection = (adaptor_config) => ({
  proc: 'tcp-server',
  adaptor: 'Iso8583ServerAdaptor',
  listener: { url: '127.0.0.1:0' },
  framing,
  adaptor_config,
});

async function serve(config, module = services(), top = {}) {
  const app = await start(module, { ...top, pos: serverSection(config) });
  return { app, terminal: Party.to(urlOf(app)) };
}

async function dial(adaptor_config = {}, keys = {}, greet?: (host: Party) => Promise<unknown>) {
  const waiting: Party[] = [];
  const server = createServer((socket) => waiting.push(new Party(socket)));
  cleanups.push(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const accept = () => until(() => waiting.shift());
  const accepted = accept().then(async (host) => (await greet?.(host), host));
  const stream = { url: `127.0.0.1:${(server.address() as AddressInfo).port}` };
  const section = { proc: 'tcp-client', adaptor: 'Iso8583ClientAdaptor', service_names: ['HOST'], stream, framing };
  const app = await start(services(), { issuer: { ...section, adaptor_config, ...keys } });
  const call = (fields, options?) => app.request('HOST', tvf(fields), options);
  return { app, host: await accepted, accept, call };
}

describe('the server adaptor', () => {
  it('completes a response with its MTI and the matching fields, and repeats no track or PIN', async () => {
    const { terminal } = await serve({ routes: { 200: 'APPROVE', '0100': 'PARROT' } });
    const ids = { 11: '000007', 41: 'T1      ' };
    expect(await terminal.send({ 0: 200, ...card, ...ids }).next()).toEqual({ 0: '0210', 39: '00', ...ids });
    expect(await terminal.send({ 0: 101, ...card, ...ids }).next()).toEqual({
      0: '0110',
      2: card[2],
      14: '2912',
      ...ids,
    });
  });

  it('takes the closest route, and gives a wildcard no stray response', async () => {
    const routes = { '*': 'ANY', '04xx': 'CLASS', '0420': 'ADVICE', '0400': 'FIRST', '0401': 'REPEAT', '0210': 'NOTE' };
    const module = services();
    for (const name of ['ANY', 'CLASS', 'ADVICE', 'FIRST', 'REPEAT']) module.mockService(name, () => tvf({ 44: name }));
    const { app, terminal } = await serve({ routes }, module);
    terminal.send({ 0: 410, 11: 1 }).send({ 0: 210, 11: 1 });
    const replies = [];
    for (const mti of [400, 401, 421, 403, 600, 800]) replies.push(await terminal.send({ 0: mti, 11: 1 }).next());
    expect(replies.map((reply) => `${reply[0]} ${reply[44]}`)).toEqual([
      '0410 FIRST',
      '0410 REPEAT',
      '0430 ADVICE',
      '0412 CLASS',
      '0610 ANY',
      '0810 ANY',
    ]);
    expect(app.requests('NOTE')).toHaveLength(1);
    await terminal.expectSilence();
  });

  it('approves an unrouted sign-on, and not a change of keys', async () => {
    const { terminal } = await serve({});
    expect(await terminal.send({ 0: 800, 11: 1, 70: 1 }).next()).toMatchObject({ 0: '0810', 39: '00', 70: '001' });
    expect(await terminal.send({ 0: 800, 11: 2, 70: 101 }).next()).toMatchObject({ 0: '0810', 39: '12' });
  });

  it('declines what certainly did not run, with no card data, and keeps the link', async () => {
    const { terminal } = await serve({ routes: { '0200': 'ABSENT' } });
    const declined = { 4: '000000000005', 11: '000001' };
    expect(await terminal.send({ 0: 200, ...card, ...declined }).next()).toEqual({ 0: '0210', ...declined, 39: '91' });
    expect(await terminal.send({ 0: 100, ...card, ...declined }).next()).toEqual({ 0: '0110', ...declined, 39: '12' });
    expect(await terminal.send('02000020000000800000000002T1').next()).toEqual({ 0: '0210', 11: '000002', 39: '30' });
    for (const garbage of ['hello', '0200', '02100020000000800000000002T1']) terminal.send(garbage);
    await terminal.expectSilence();
  });

  describe.each([
    ['a request that failed in its service', 200, 'FAIL', '68'],
    ['a request whose response cannot be written', 200, 'MISFIT', '68'],
    ['a repeat, whose original may have run', 201, 'ABSENT', '68'],
    ['a reversal that did not run', 400, 'ABSENT', '96'],
    ['an advice that failed', 220, 'FAIL', '96'],
  ])('%s', (_name, mti, service, code) => {
    it('gets no answer', async () => {
      const { app, terminal } = await serve({ routes: { '*': service } });
      terminal.send({ 0: mti, 11: 1 });
      await logged(app, /gets no answer/);
      await terminal.expectSilence();
    });

    it(`gets ${code} if that is configured`, async () => {
      const { terminal } = await serve({ routes: { '*': service }, response_codes: { in_doubt: 68, not_done: 96 } });
      expect(await terminal.send({ 0: mti, 11: 1 }).next()).toMatchObject({ 11: '000001', 39: code });
    });
  });

  it('does not decline the second copy of a request that is running or in doubt', async () => {
    const held = [];
    const busy = procThat('busy', (ctx) =>
      ctx.serve('BUSY').forEach((msg) => {
        if (held.push(msg) > 1) msg.fail(new ServiceError('overloaded'), { delivered: false });
      }),
    );
    const { terminal } = await serve(
      { routes: { '0200': 'BUSY' }, response_codes: { in_doubt: 68 } },
      services([busy]),
    );
    const codeFor = async (stan) => (await terminal.send({ 0: 200, 11: stan }).next())[39];
    terminal.send({ 0: 200, 11: 1 });
    expect([await codeFor(1), await codeFor(2), await codeFor(2)]).toEqual(['68', '91', '91']);
    held[0].fail(new Error('lost'));
    expect([(await terminal.next())[39], await codeFor(1)]).toEqual(['68', '68']);
  });

  it('hands a response that it could not write to unsent_service', async () => {
    let approve;
    const module = services().mockService('HOLD', () => new Promise((resolve) => (approve = resolve)));
    const config = { routes: { '0200': 'HOLD' }, unsent_service: 'NOTE' };
    const { app, terminal } = await serve(config, module, { observability: { level: 'debug' } });
    terminal.send({ 0: 200, 11: 1 });
    await until(() => approve);
    terminal.socket.resetAndDestroy();
    await logged(app, /has disconnected/);
    approve(tvf({ 39: '00' }));
    expect(fieldsOf(await until(() => app.requests('NOTE')[0]))).toEqual({ 0: '0210', 11: '000001', 39: '00' });
  });
});

describe('the client adaptor', () => {
  it('matches replies in any order, whatever the padding, and takes no request of the host for one', async () => {
    const { app, host, call } = await dial({ routes: { '0200': 'APPROVE' } });
    const calls = ['T1', 'T2', undefined].map((terminal) => call({ 0: 200, 11: 7, 41: terminal }));
    const requests = [await host.next(), await host.next(), await host.next()];
    expect(await host.send(requests[0]).next()).toMatchObject({ 0: '0210', 39: '00', 41: 'T1      ' });
    expect(app.requests('APPROVE')).toHaveLength(1);
    for (const index of [2, 1, 0]) host.send({ ...requests[index], 0: 210, 39: index });
    expect((await Promise.all(calls)).map((reply) => reply.getString(39))).toEqual(['00', '01', '02']);
  });

  it('never lets a late 0210 answer a 0400, and hands it to unmatched_service', async () => {
    const { app, host, call } = await dial({ unmatched_service: 'NOTE' });
    const cancel = new AbortController();
    const payment = errorOf(call({ 0: 200, 11: 7 }, { signal: cancel.signal }));
    await host.next();
    cancel.abort();
    expect(await payment).toMatchObject({ delivered: true });
    const reversal = call({ 0: 401, 11: 7 });
    await host.next();
    host.send({ 0: 810, 11: 9, 70: 301 }).send({ 0: 210, 11: 7, 39: '00' }).send({ 0: 110, 11: 8, 39: '00' });
    host.send({ 0: 410, 11: 7, 39: '25' });
    expect(fieldsOf(await reversal)).toEqual({ 0: '0410', 11: '000007', 39: '25' });
    expect(app.requests('NOTE').map((message) => message.getString(0))).toEqual(['0210', '0110']);
  });

  it('refuses unsent what no reply could match, and keeps card numbers out of keys', async () => {
    const { host, call } = await dial({ match_fields: [2, 37] });
    void call({ 0: 200, ...card }).catch(() => undefined);
    await host.next();
    const refused = [
      { 0: 200, 11: 1 },
      { 0: 210, 37: 'r' },
      { 0: 200, 37: 'r', 4: 'x' },
      { 0: 200, ...card },
    ];
    const errors = await Promise.all(refused.map((fields) => errorOf(call(fields))));
    expect(errors.map(({ kind, delivered }) => `${kind} ${delivered}`)).toEqual(Array(4).fill('protocol false'));
    expect(errors[0].message).toContain('none of match_fields (2, 37)');
    expect(errors[3].message).toMatch(/the key 021x 2=[\w-]{22} /);
    await host.expectSilence();
    host.socket.destroy();
  });

  it("answers the host's requests as the server adaptor does", async () => {
    const { host } = await dial({ routes: { '0100': 'ABSENT', '0200': 'MISFIT' }, response_codes: { in_doubt: 68 } });
    expect((await host.send({ 0: 100, 11: 1 }).next())[39]).toBe('91');
    expect((await host.send({ 0: 200, 11: 1 }).next())[39]).toBe('68');
    expect((await host.send('06000020000000800000000002T1').next())[39]).toBe('30');
    await host.send('02100020000000800000000002T1').expectSilence();
  });

  it('offers its services only once the host approves its sign-on', async () => {
    const config = { sign_on: true, link_fields: { 32: '0042' } };
    const { app, accept } = await dial(config, {}, async (host) =>
      host.send({ ...(await host.next()), 0: 810, 39: 5 }),
    );
    await logged(app, /Cannot sign on .* answered with 05/);
    const host = await accept();
    const signOn = await host.next();
    expect(signOn).toEqual({ 0: '0800', 7: expect.stringMatching(/^\d{10}$/), 11: '999998', 32: '0042', 70: '001' });
    await offered(app, 'HOST', false);
    host.send({ ...signOn, 0: 810, 39: 0 });
    await offered(app, 'HOST');
  });

  it("sends echoes as keep-alives, past a caller's trace number", async () => {
    const { host, call } = await dial({}, { keep_alive: 20 });
    const first = await host.next();
    expect(first).toMatchObject({ 0: '0800', 11: '999999', 70: '301' });
    const own = call({ 0: 800, 11: 999998, 70: 161 });
    await host.next();
    const second = await host.send({ ...first, 0: 810, 39: 0 }).next();
    expect(second).toMatchObject({ 11: '999997', 70: '301' });
    host.send({ ...second, 0: 810, 39: 0 }).send({ 0: 810, 11: 999998, 39: 5 });
    expect((await own).getString(39)).toBe('05');
  });
});

describe('a request in doubt', () => {
  const section = { proc: 'tcp-client', adaptor: 'Iso8583ClientAdaptor', service_names: ['HOST'], framing };
  const payment = { 0: 200, 11: 7, 41: 'T1' };

  it('is not declined on a second listener while its twin is with the host', async () => {
    const host = await serve({ routes: { '0200': 'SLOW' } }, services([procThat('slow', (ctx) => ctx.serve('SLOW'))]), {
      request_timeout: 2000,
    });
    const pos = serverSection({ routes: { '0200': 'HOST' }, response_codes: { in_doubt: '68' } });
    const out = { ...section, stream: { url: urlOf(host.app) } };
    const app = await start(services(), { request_timeout: 2000, a: pos, b: pos, out });
    Party.to(urlOf(app, 'a')).send(payment);
    await until(() => host.app.requests('SLOW').length);
    expect(await Party.to(urlOf(app, 'b')).send(payment).next()).toMatchObject({ 39: '68' });
    expect(host.app.requests('SLOW')).toHaveLength(1);
  });

  it("goes to the client's unsent_service if the link drops before the host has its answer", async () => {
    const { app, host } = await dial({ routes: { '0200': 'HELD' }, unsent_service: 'NOTE' });
    host.send(payment);
    await until(() => held.length);
    host.socket.destroy();
    await offered(app, 'HOST', false);
    held.pop()(tvf({ 39: '00' }));
    expect(fieldsOf(await until(() => app.requests('NOTE')[0]))).toMatchObject({ 0: '0210', 11: '000007', 39: '00' });
  });

  it('cannot slip through a second replica of the client, which is refused', async () => {
    const app = await start(services(), { out: { ...section, stream: { url: '127.0.0.1:1' }, threads: 2 } });
    expect(JSON.stringify(app.logs)).toContain('threads must be 0 or 1');
  });
});

describe('masks', () => {
  const observability = { level: 'trace', payloads: true };

  it('keep card data out of the logs of every thread', async () => {
    const pos = serverSection({ layout: { fields: { 48: { mask: 'hide' } } }, routes: { '0200': 'ECHO' } });
    const cwd = folderWith({ 'prosa.yml': { observability, pos, chatty: { threads: 1 } } });
    const child = spawnNode([prosa, 'run', '--module', fixture('chatty.js')], { cwd });
    const [, url] = await child.waitFor(/Listening on (tcp:[\d/.:]+)/);
    const secrets = { ...card, 36: 'track-three', 45: 'B4111^DOE/J', 48: 'cvv-937', 55: 'chip-data' };
    await Party.to(url)
      .send({ 0: 200, 11: 1, ...secrets })
      .next();
    child.signal('SIGINT');
    await child.succeeded();
    const lines = jsonLines(child.output);
    const shown = { 0: '0200', 2: '411111******1111', 11: '000001', 14: '****' };
    expect(lines.find(({ message }) => message === 'ECHO request').request).toEqual(shown);
    expect(lines.find(({ message }) => message === 'Seen')).toMatchObject({ inWorker: true, request: shown });
    expect(child.output).not.toMatch(/"2912"|=2912|a1b2c3|track-three|DOE|cvv-937|chip-data/i);
  });

  it('come with a subclass of an adaptor, and not with BuiltinsModule', async () => {
    @Adaptor({ for: TcpServerProc, settings: Iso8583Settings })
    class Own extends Iso8583ServerAdaptor {}
    const loggedBy = async (config) => {
      const module = TestingModule.create({ imports: [BuiltinsModule], providers: [Own] });
      const app = await start(
        module.mockService('NOTE', () => tvf({})),
        { observability, ...config },
      );
      await app.request('NOTE', tvf({ 52: 'visible' }));
      return JSON.stringify(app.logs);
    };
    expect(await loggedBy({})).toContain('visible');
    expect(await loggedBy({ pos: { ...serverSection({}), adaptor: 'Own' } })).not.toContain('visible');
  });

  it('are not lost silently by a subclass with other settings', async () => {
    @Adaptor({ for: TcpServerProc })
    class Bare extends Iso8583ServerAdaptor {}
    const pos = { ...serverSection(undefined), adaptor: 'Bare' };
    await expect(start({ imports: [BuiltinsModule], providers: [Bare] }, { pos })).rejects.toThrow(
      'Give its @Adaptor the settings Iso8583Settings',
    );
  });
});

it.each([
  ['layout: iso87-bdc', 'layout: unknown value. Did you mean iso87-bcd?'],
  ['layout: { fields: { 048: { lenght: LL } } }', 'layout: fields.048.lenght: unknown key. Did you mean length?'],
  ['routes: { 02000: PAY }', 'routes: 02000 is not an MTI'],
  ['echo_fields: [11, 35]', 'echo_fields: field 35 holds track or PIN data'],
  ['response_codes: { in_doubt: 00 }', 'response_codes: a failure cannot have the code of approved'],
  ['response_codes: { failed: 909 }', 'response_codes: Field 39'],
])('reports %s with its place, before anything starts', async (line, message) => {
  const yaml = `pos:\n  proc: tcp-server\n  adaptor: Iso8583ServerAdaptor\n  listener: { url: 127.0.0.1:0 }\n  adaptor_config:\n    ${line}\n`;
  const module = services().withConfig(`${folderWith({ 'prosa.yml': yaml })}/prosa.yml`);
  await expect(module.start()).rejects.toThrow(`prosa.yml:6  pos.adaptor_config.${message}`);
});
