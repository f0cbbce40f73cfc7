import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { BuiltinsModule, TcpServerProc } from '@prosa/builtins';
import { Adaptor } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { tvf } from '@prosa/tvf';
import { certificates } from '../support/certificates';
import { Child } from '../support/child';
import { freePort, logged, Peer, startHost, until, urlOf } from '../support/sockets';
import { start, stateOf } from '../support/testing-app';

const { folder, file, openssl, as, trusting } = certificates();

const server = (ssl, keys = {}, providers = []) =>
  start(TestingModule.create({ imports: [BuiltinsModule], providers }), {
    in: { proc: 'tcp-server', listener: { url: 'tls://127.0.0.1:0', ssl }, ...keys },
    stub: { proc: 'stub', service_names: ['ECHO'] },
  });

/** 'ok' if a request gets through, and otherwise the client's reason. */
async function call(url, ssl, keys = {}, proc = 'tcp-client') {
  const out = { proc, stream: { url, ssl, ...keys }, service_names: ['ECHO'] };
  const app = await start(TestingModule.create(BuiltinsModule), { out });
  const outcome = await app.request('ECHO', tvf({ 1: 'ok' })).then(
    (response) => response.getString(1),
    (error) =>
      error.delivered ? 'in doubt' : error.message + JSON.stringify(app.logs.filter(({ level }) => level !== 'info')),
  );
  await app.stop();
  return outcome;
}

async function startProxy() {
  const port = await freePort();
  writeFileSync(file('proxy.conf'), `Port ${port}\nListen 127.0.0.1\nBasicAuth gateway pass-word\nLogLevel Connect\n`);
  const proxy = new Child('tinyproxy', ['-d', '-c', file('proxy.conf')]);
  await Promise.race([proxy.succeeded(), until(() => Peer.to(`tcp://127.0.0.1:${port}`).catch(() => undefined))]);
  const through = (password) => ({ proxy: `http://gateway:${password}@127.0.0.1:${port}` });

  return { proxy, through };
}

@Adaptor({ for: TcpServerProc })
class WhoAmI {
  decode(_frame, connection) {
    connection.close();
    return Buffer.from(`you are ${connection.certificate?.subject}`);
  }
}

async function sClient(ssl, flags) {
  const app = await server(ssl, { adaptor: 'WhoAmI', framing: { delimiter: '\n' } }, [WhoAmI]);
  const line = `echo hello | openssl s_client -ign_eof -verify_return_error -connect ${new URL(urlOf(app)).host} ${flags}`;
  const child = new Child('sh', ['-c', line], { cwd: folder });
  await child.exited;
  return { app, output: child.output };
}

describe('openssl s_client', () => {
  it('is served with mutual TLS, PKCS#12 and ALPN', async () => {
    await openssl('pkcs12 -export -in server.pem -inkey server.key -passout pass:open-sesame -out server.p12');
    const ssl = { pkcs12: file('server.p12'), passphrase: 'open-sesame', alpn: ['pay/1'], ...trusting('ca') };
    const { output } = await sClient(ssl, '-CAfile ca.pem -cert client.pem -key client.key -alpn h2,pay/1');
    for (const text of ['you are CN=client', 'TLSv1.3', 'ALPN protocol: pay/1']) expect(output).toContain(text);
  });

  it.each([
    ['an untrusted certificate', '-cert stranger.pem -key stranger.key', /its certificate is not trusted/],
    ['no certificate', '', /peer did not return a certificate/],
    ['TLS 1.2', '-cert client.pem -key client.key -tls1_2', /TLS 1.2 needs ssl.modern_security: false/],
  ])('is refused with %s', async (_, flags, reason) => {
    const { app, output } = await sClient({ ...as('server'), ...trusting('ca') }, `-CAfile ca.pem ${flags}`);
    expect(output).not.toContain('you are');
    await logged(app, reason);
  });

  it('may use TLS 1.2 without modern_security', async () => {
    const { output } = await sClient({ ...as('server'), modern_security: false }, '-CAfile ca.pem -tls1_2');
    expect(output).toContain('you are undefined');
  });
});

describe('HTTPS', () => {
  const https = async () => {
    await openssl('pkcs12 -export -in server.pem -inkey server.key -passout pass:open-sesame -out server.p12');
    const ssl = { pkcs12: file('server.p12'), passphrase: 'open-sesame', ...trusting('ca') };
    const routes = [{ method: 'POST', path: '/echo', service: 'ECHO' }];
    return `${urlOf(await server(undefined, { proc: 'http-server', listener: { url: 'https://127.0.0.1:0', ssl }, routes }))}/echo`;
  };

  it('serves curl with mutual TLS and PKCS#12, and neither side takes an untrusted certificate', async () => {
    const url = await https();
    await openssl('pkcs12 -export -in client.pem -inkey client.key -passout pass:word -out client.p12');
    const body = '{"1":"é€😀","2":18446744073709551615}';
    const curl = (flags) =>
      new Child('curl', ['-sS', '--noproxy', '*', '--json', body, ...flags.split(' '), url], { cwd: folder });
    expect(await curl('--cacert ca.pem --cert-type P12 --cert client.p12:word').succeeded()).toBe(body);
    expect(await curl('--cacert rogue.pem --cert client.pem --key client.key').exited).toBe(60);
    for (const refused of [curl('--cacert ca.pem --cert stranger.pem --key stranger.key'), curl('--cacert ca.pem')]) {
      expect([(await refused.exited) === 0, refused.stdout]).toEqual([false, '']);
    }
  });

  it('is called by http-client, directly and through a proxy, only if it is trusted', async () => {
    const url = await https();
    const ssl = { ...as('client'), ...trusting('ca') };
    expect(await call(url, ssl, {}, 'http-client')).toBe('ok');
    expect(await call(url, ssl, (await startProxy()).through('pass-word'), 'http-client')).toBe('ok');
    expect(await call(url, { ...ssl, ...trusting('rogue') }, {}, 'http-client')).toContain(
      'leads to nothing in ssl.store',
    );
  });
});

describe('between two applications', () => {
  it('refuses an untrusted certificate in both directions, and one for another name', async () => {
    const url = urlOf(await server({ ...as('server'), ...trusting('ca') }));
    expect(await call(url, { ...as('client'), ...trusting('ca') })).toBe('ok');
    expect(await call(url, { ...as('stranger'), ...trusting('ca') })).toContain('Cannot sign on');
    expect(await call(url, { ...as('client'), ...trusting('rogue') })).toContain('leads to nothing in ssl.store');
    expect(await call(url, undefined)).toContain('leads to nothing in ssl.store');
    expect(await call(urlOf(await server(as('elsewhere'))), trusting('ca'))).toContain(
      'its certificate is for another host',
    );
  });

  it('trusts the store alone, and not the authorities in its own PKCS#12 file', async () => {
    await openssl(
      'pkcs12 -export -in stranger.pem -inkey stranger.key -certfile rogue.pem -passout pass: -out both.p12',
    );
    const url = urlOf(await server({ pkcs12: file('both.p12'), ...trusting('ca') }));
    expect(await call(url, { ...as('client'), ...trusting('rogue') })).toBe('ok');
    expect(await call(url, { ...as('stranger'), ...trusting('rogue') })).toContain('Cannot sign on');
    expect(await call(url, { pkcs12: file('both.p12'), ...trusting('ca') })).toContain('Cannot connect');
  });

  it('makes a self-signed certificate, and writes it only to a free path', async () => {
    const url = urlOf(await server({ cert: file('made.pem') }));
    expect(readFileSync(file('made.pem'), 'utf8')).not.toContain('KEY');
    expect(await call(url.replace('127.0.0.1', 'localhost'), trusting('made'))).toBe('ok');

    const before = readFileSync(file('server.pem'));
    await logged(await server({ cert: file('server.pem') }), /self-signed, and is not the one in/);
    expect(readFileSync(file('server.pem'))).toEqual(before);
  });

  it('turns TLS on for an ssl section, also on a Unix socket', async () => {
    const app = await server(undefined, { listener: { url: `unix://${file('s.sock')}`, ssl: as('server') } });
    expect(urlOf(app)).toMatch(/^unix\+tls:/);
    expect(await call(`unix://${file('s.sock')}`, trusting('ca'))).toBe('ok');
  });

  it('gives up a handshake at ssl_timeout, on both sides', async () => {
    const app = await server({ ...as('server'), ssl_timeout: 30 });
    await (
      await Peer.to(urlOf(app))
    ).closed;
    await logged(app, /handshake timeout/);
    expect(await call((await startHost()).url, { ssl_timeout: 30 })).toContain('no answer within ssl_timeout (30 ms)');
  });
});

describe('files', () => {
  const text = (name) => readFileSync(file(name), 'utf8');
  const saved = (name, content) => (writeFileSync(file(name), content), file(name));
  const made = async (name, line) => (await openssl(`${line} -out ${name}`), file(name));
  const p12 = async (flags, passphrase) => ({
    pkcs12: await made('a.p12', `pkcs12 -export ${flags} -certfile ca.pem -passout pass:${passphrase}`),
    passphrase,
  });

  it.each<[string, () => Promise<object> | object]>([
    [
      'DER',
      async () => ({
        cert: await made('c.der', 'x509 -in rsa.pem -outform der'),
        key: await made('k.der', 'pkey -in rsa.key -outform der'),
      }),
    ],
    [
      'one file, the authority first',
      () => ({ cert: saved('all.pem', text('ca.pem') + text('server.pem') + text('server.key')) }),
    ],
    [
      'a BOM and CRLF',
      () => ({ ...as('server'), cert: saved('bom.pem', `\ufeff${text('server.pem').replaceAll('\n', '\r\n')}`) }),
    ],
    [
      'UTF-16',
      () => ({ ...as('server'), key: saved('16.key', Buffer.from(`\ufeff${text('server.key')}`, 'utf16le')) }),
    ],
    [
      'an encrypted key',
      async () => ({
        ...as('rsa'),
        key: await made('e.key', 'pkey -in rsa.key -aes256 -passout pass:sesame'),
        passphrase: 'sesame',
      }),
    ],
    [
      'an old encrypted key',
      async () => ({
        ...as('rsa'),
        key: await made('e.key', 'rsa -in rsa.key -traditional -aes128 -passout pass:sesame'),
        passphrase: 'sesame',
      }),
    ],
    ['PKCS#12 with RSA and accents', () => p12('-in rsa.pem -inkey rsa.key', 'sésame€')],
    ['PKCS#12 with the old ciphers', () => p12('-legacy -in server.pem -inkey server.key', 'sésame€')],
  ])('reads an identity from %s', async (_, ssl) => {
    expect(await call(urlOf(await server(await ssl())), trusting('ca'))).toBe('ok');
  });

  it('reads a store recursively, past keys, notes and loops, or from PEM text', async () => {
    mkdirSync(file('store/deep/er'), { recursive: true });
    await made('store/deep/er/ca.crt', 'x509 -in ca.pem -outform der');
    saved('store/README', 'Our authorities');
    saved('store/key.pem', text('rogue.key'));
    symlinkSync(file('store'), file('store/deep/loop'));
    const url = urlOf(await server(as('server')));
    expect(await call(url, { store: { path: file('store') } })).toBe('ok');
    expect(await call(url, { store: { certs: [text('rogue.pem') + text('ca.pem')] } })).toBe('ok');
    saved('store/cut.pem', text('rogue.pem').slice(0, 200));
    expect(await call(url, { store: { path: file('store') } })).toContain('cut.pem holds no certificate');
  });

  it.each<[() => Promise<object> | object, RegExp]>([
    [() => ({ ...as('server'), key: file('none.key') }), /ssl.key: .*none.key does not exist/],
    [() => ({ ...as('server'), key: file('client.key') }), /ssl.cert: .* holds no certificate for the private key/],
    [
      async () => ({ ...(await p12('-in rsa.pem -inkey rsa.key', 'right')), passphrase: 'mistyped' }),
      /ssl.passphrase is wrong/,
    ],
    [
      () => (mkdirSync(file('empty')), { ...as('server'), store: { path: file('empty') } }),
      /ssl.store.path: .*empty holds no/,
    ],
  ])('names a file that cannot serve (%#)', async (ssl, reason) => {
    const app = await server(await ssl());
    expect(stateOf(app, 'in').state).toBe('crashed');
    expect(JSON.stringify(app.logs)).toMatch(reason);
  });
});

describe('a proxy', () => {
  it('carries a connection through tinyproxy, with credentials', async () => {
    const { proxy, through } = await startProxy();
    const secure = urlOf(await server({ ...as('server'), ...trusting('ca') }));
    expect(await call(secure, { ...as('client'), ...trusting('ca') }, through('pass%2Dword'))).toBe('ok');
    await proxy.waitFor(new RegExp(`CONNECT ${new URL(secure).host}`));
    const plain = urlOf(await server(undefined, { listener: { url: '127.0.0.1:0' } }));
    expect(await call(plain, undefined, through('pass-word'))).toBe('ok');
    const refusal = await call(plain, undefined, through('mistyped'));
    expect(refusal).toMatch(/the proxy answered 40[17]. Check the user and password/);
    expect(refusal).not.toContain('mistyped');
  });

  it('is given up at connect_timeout', async () => {
    const { port, url } = await startHost();
    const keys = { proxy: `http://127.0.0.1:${port}`, connect_timeout: 30 };
    expect(await call(url, undefined, keys)).toContain('no answer within connect_timeout (30 ms)');
  });
});
