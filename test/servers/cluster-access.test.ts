import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { tvf } from '@prosa/tvf';
import { certificates } from '../support/certificates';
import { echo, instance } from '../support/cluster';
import { NatsServer, operatorMode } from '../support/nats';
import { folderWith } from '../support/programs';
import { logged, offered } from '../support/sockets';
import { stateOf } from '../support/testing-app';

const { file, as, trusting } = certificates();

async function expectToMeet(server, access) {
  await instance(server, { S: echo }, access);
  const caller = await instance(server, {}, access);
  await offered(caller, 'S');
  expect((await caller.request('S', tvf({ 1: 'x' }))).getString(1)).toBe('x');
}

async function expectRefusal(server, access, pattern) {
  const app = await instance(server, { S: echo }, access);
  expect((await logged(app, /Cannot connect/)).message).toMatch(pattern);
  expect(JSON.stringify(app.logs)).not.toContain('wrong-secret');
  await app.request('S', tvf({}));
}

it('logs in with a token', async () => {
  const server = await NatsServer.start('authorization { token: "s3cret" }');
  await expectToMeet(server, { token: 's3cret' });
  await expectToMeet(server, { servers: `nats://s3cret@127.0.0.1:${server.port}` });
  await expectRefusal(server, { token: 'wrong-secret' }, /Authorization Violation. Check the token/);
});

it('logs in as a user', async () => {
  const server = await NatsServer.start('authorization { user: "switch", password: "p@ss/1" }');
  await expectToMeet(server, { user: 'switch', password: 'p@ss/1' });
  await expectToMeet(server, { servers: `nats://switch:p%40ss%2F1@127.0.0.1:${server.port}` });
  await expectRefusal(server, { servers: `nats://switch:wrong-secret@127.0.0.1:${server.port}` }, /Authorization/);
});

it('logs in with a credentials file, however it was saved', async () => {
  const { config, credentials } = operatorMode();
  const server = await NatsServer.start(config);
  const windows = `\ufeff${credentials.replaceAll('\n', '\r\n')}`;
  const folder = folderWith({ plain: credentials, windows, foreign: operatorMode().credentials });
  for (const name of ['plain', 'windows']) await expectToMeet(server, { credentials_file: join(folder, name) });
  await expectRefusal(server, { credentials_file: join(folder, 'foreign') }, /Authorization/);
});

it.each([
  ['missing', /credentials_file: .*missing does not exist/],
  ['empty', /credentials_file: .*empty must hold a user's JWT and seed/],
])('crashes on a credentials file that is %s', async (name, pattern) => {
  const credentials_file = join(folderWith({ empty: '' }), name);
  const app = await instance(await NatsServer.start(), {}, { credentials_file });
  expect(stateOf(app, 'cluster').state).toBe('crashed');
  expect(JSON.stringify(app.logs)).toMatch(pattern);
});

it('logs what the server forbids', async () => {
  const permissions = 'permissions: { subscribe: { deny: "prosa.*.call.>" } }';
  const server = await NatsServer.start(`authorization { users: [{ user: a, password: secret, ${permissions} }] }`);
  const app = await instance(server, { S: echo }, { user: 'a', password: 'secret' });
  expect((await logged(app, /The NATS server says/)).message).toContain('Subscription to "prosa.default.call.S"');
});

it("keeps to its account's max_payload, which the server tells after the login", async () => {
  const server = await NatsServer.start(
    'accounts { A { users: [{ user: a, password: b }], limits { max_payload: 2048 } } }',
  );
  // As a network may, it parts the answer to the login from what follows.
  const slow = createServer((client) => {
    const upstream = connect(server.port, '127.0.0.1').on('error', () => undefined);
    let sent = Promise.resolve();
    client.on('error', () => undefined).pipe(upstream);
    upstream.on('data', (chunk) => {
      for (const part of chunk.toString('latin1').split(/(?<=PONG\r\n)/))
        sent = sent.then(() => new Promise((done) => client.write(part, 'latin1', () => setTimeout(done, 10))));
    });
  });
  await once(slow.listen(0, '127.0.0.1').unref(), 'listening');
  const login = { user: 'a', password: 'b' };
  await instance(server, { S: echo }, login);
  const caller = await instance({ url: `nats://127.0.0.1:${(slow.address() as AddressInfo).port}` }, {}, login);
  await offered(caller, 'S');
  await expect(caller.request('S', tvf({ 1: 'x'.repeat(3000) }), { timeout: 1000 })).rejects.toMatchObject({
    kind: 'protocol',
    delivered: false,
  });
  slow.close();
});

describe('TLS', () => {
  const withTls = (name, more = '') =>
    NatsServer.start(`tls { cert_file: "${file(`${name}.pem`)}", key_file: "${file(`${name}.key`)}", ${more} }`);

  it('verifies the server, and shows a client certificate', async () => {
    const server = await withTls('server', `ca_file: "${file('ca.pem')}", verify: true`);
    await expectToMeet(server, { ssl: { ...trusting('ca'), ...as('client') } });
    await expectRefusal(server, { ssl: { ...trusting('rogue'), ...as('client') } }, /leads to nothing in ssl.store/);
    await expectRefusal(server, { ssl: trusting('ca') }, /certificate|closed/);
    await expectRefusal(server, {}, /leads to nothing in ssl.store/);
  });

  it('refuses a certificate for another host', async () => {
    await expectRefusal(await withTls('elsewhere'), { ssl: trusting('ca') }, /is for another host/);
  });

  it('never falls back to clear text', async () => {
    const server = await NatsServer.start();
    await expectRefusal(server, { servers: `tls://127.0.0.1:${server.port}` }, /does not support 'tls'/);
  });
});

it.each([
  [{ servers: ['http://127.0.0.1:1'] }, /cluster.servers: item 1 must be like nats:\/\/host:4222/],
  [{ servers: [] }, /cluster.servers/],
  [{ token: 'abc', user: 'a' }, /only one of token, user and credentials_file/],
  [{ password: 'abc' }, /cluster.password: needs user/],
  [{ circuit_breaker: { failures: 0 } }, /cluster.circuit_breaker.failures/],
])('refuses the section %j', async (section, pattern) => {
  await expect(instance({ url: 'nats://127.0.0.1:1' }, {}, section)).rejects.toThrow(pattern);
});
