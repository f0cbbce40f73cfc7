import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describeEndpointConformance } from '@prosa/testing';
import { endpoints } from '../support/endpoints';
import { freePort, Peer, urlOf } from '../support/sockets';

const { signal } = new AbortController();
const failure = (promise: Promise<unknown>) => promise.catch((error) => error);
const post = (body: string, headers = '', path = '/') =>
  `POST ${path} HTTP/1.1\r\nHost: here\r\n${headers}Content-Length: ${body.length}\r\n\r\n${body}`;

describeEndpointConformance({
  name: 'srvhttp: from http:',
  modes: ['consumer', 'responder'],
  listener: 'input',
  place: (app) => ({ input: () => 'srvhttp://localhost:0/', output: () => urlOf(app) }),
});

describe('srvhttp:', () => {
  async function serving(rest = '/') {
    const { app, input, output } = await endpoints();
    const server = await input(`asrvhttp://localhost:0${rest}`);
    const ask = async (request: string) => {
      const peer = await Peer.to(urlOf(app));
      await peer.write(request);
      return peer;
    };
    const statusOf = async (request: string) => (await (await ask(request)).lines(1))[0].slice(9, 12);
    return { app, server, output, ask, statusOf };
  }

  it('takes a form post on any path, keeps no credentials, and answers 202 once it is acknowledged', async () => {
    const { server, ask } = await serving();
    const headers = 'Content-Type: application/x-www-form-urlencoded\r\nCookie: a=b\r\nX-Request-Id: r1\r\n';
    const peer = await ask(post('{"a":1}', headers, '/x/y?q=1'));
    const taken = await server.receive(1, Infinity, signal);
    expect(taken[0].attributes).toEqual({ MID: 'r1', METHOD: 'POST', PATH: '/x/y', QUERY: 'q=1' });
    expect([String(taken[0].body), peer.text]).toEqual(['{"a":1}', '']);
    await server.acknowledge(taken);
    expect(await peer.lines(1)).toEqual(['HTTP/1.1 202 Accepted\r']);
  });

  it('refuses other sites, other paths, large bodies and a GET to a consumer', async () => {
    const { server, statusOf } = await serving('/in?max_size=4');
    expect(await statusOf(post('a', 'Origin: http://other\r\n', '/in'))).toBe('400');
    expect(await statusOf(post('a', 'Sec-Fetch-Site: cross-site\r\n', '/in'))).toBe('400');
    expect(await statusOf(post('a'))).toBe('404');
    expect(await statusOf(post('12345', '', '/in'))).toBe('413');
    expect(await statusOf('GET /in HTTP/1.1\r\n\r\n')).toBe('405');
    expect(await server.receive(1, 0, signal)).toEqual([]);
  });

  it('refuses past max_pending, and never gives out the request of a client that has left', async () => {
    const { server, ask, statusOf } = await serving('/?max_pending=1');
    const peer = await ask(post('a'));
    expect(await statusOf(post('b'))).toBe('503');
    peer.socket.end();
    await peer.closed;
    expect(await server.receive(1, 0, signal)).toEqual([]);
  });

  it('at close, finishes its replies and tells each other client whether its request may have run', async () => {
    const { app, server, output } = await serving('/?mode=responder');
    const client = await output(`${urlOf(app)}/?mode=requester`);
    const call = () => failure(client.request({ attributes: { MID: 'm' }, body: 'a' }));
    const answered = call();
    const [request] = await server.receive(1, Infinity, signal);
    const begun = call();
    await server.receive(1, Infinity, signal);
    const waiting = await Peer.to(urlOf(app));
    await waiting.write(post('c'));
    await server.reply(request, { attributes: { FMT: 'XML' }, body: 'x'.repeat(2 ** 23) });
    await server.close();
    const { attributes, body } = await answered;
    expect([attributes.FMT, attributes.CID, body.length]).toEqual(['XML', 'm', 2 ** 23]);
    expect(await begun).toMatchObject({ delivered: true });
    await waiting.closed;
    expect(waiting.text).toMatch(/^HTTP\/1.1 503.*"delivered":false/s);
  });

  it('offers no service', async () => {
    expect((await serving()).app.status().services).toEqual([]);
  });
});

describe('http:', () => {
  let server: Server | undefined;
  afterEach(() => void server?.close().closeAllConnections());

  async function remote(listener: RequestListener): Promise<string> {
    await once((server = createServer(listener)).listen(0, '127.0.0.1'), 'listening');
    return `127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  it('sends the method, query, headers, credentials, type and id', async () => {
    const host = await remote(({ method, url, headers }, response) =>
      response.end(JSON.stringify({ method, url, ...headers })),
    );
    const url = `http://u:p@${host}/a?mode=requester&method=put&query.pageSize=x%26y&headers.X-Api-Key=k`;
    const reply = await (
      await (await endpoints()).output(url)
    ).request({ attributes: { MID: 'm', FMT: 'XML' }, body: '<a/>' });
    expect(JSON.parse(String(reply.body))).toMatchObject({
      method: 'PUT',
      url: '/a?pageSize=x%26y',
      authorization: 'Basic dTpw',
      'x-api-key': 'k',
      'content-type': 'application/xml',
      'idempotency-key': 'm',
    });
  });

  it('says exactly whether a request that failed may have run', async () => {
    const host = await remote(({ url }, response) => url === '/busy' && response.writeHead(503).end());
    const { output } = await endpoints();
    const send = async (url: string) => failure((await output(url)).request({ attributes: {}, body: 'a' }));
    expect(await send(`http://${host}/busy`)).toMatchObject({ kind: 'unreachable', delivered: true });
    expect(await send(`http://${host}/silent?timeout=400`)).toMatchObject({ kind: 'timeout', delivered: true });
    expect(await send(`http://127.0.0.1:${await freePort()}/`)).toMatchObject({ delivered: false });
  });

  it('as an input, reads once, with the same MID for the same content', async () => {
    const host = await remote(({ method }, response) => response.end(method));
    const { input } = await endpoints();
    const [first, second] = [await input(`http://${host}/a.csv`), await input(`http://${host}/a.csv`)];
    const taken = await first.receive(1, 0, signal);
    expect(taken).toMatchObject([{ attributes: { FMT: 'CSV' }, body: Buffer.from('GET') }]);
    expect(await first.receive(1, 0, signal)).toBeUndefined();
    expect(await second.receive(1, 0, signal)).toEqual(taken);
  });

  it('refuses a header that belongs to the connection', async () => {
    await expect((await endpoints()).output('http://localhost/?headers.Connection=close')).rejects.toThrow('Remove it');
  });
});
