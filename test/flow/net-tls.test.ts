import { certificates } from '../support/certificates';
import { endpoints } from '../support/endpoints';
import { urlOf } from '../support/sockets';

const { signal } = new AbortController();
const { as, trusting } = certificates();

describe.each([
  ['nets', 'netc'],
  ['srvhttp', 'https'],
])('%s: from %s: over TLS', (serverScheme, clientScheme) => {
  async function pair(authority: string, mode: string) {
    const { app, input, output } = await endpoints();
    const server = await input({ url: `${serverScheme}://localhost:0/`, ssl: as('server') });
    const url = `${clientScheme}://localhost:${new URL(urlOf(app)).port}/`;
    return { server, client: await output({ url, mode, ssl: trusting(authority) }) };
  }

  it('carries a message', async () => {
    const { server, client } = await pair('ca', 'producer');
    const message = { attributes: {}, body: 'a' };
    const sending = client.send?.([message]) ?? client.request(message);
    const taken = await server.receive(1, Infinity, signal);
    await server.acknowledge(taken);
    await sending;
    await client.close();
    expect(String(taken[0].body)).toBe('a');
  });

  it('sends nothing to a server that it does not trust', async () => {
    const { client } = await pair('rogue', 'requester');
    await expect(client.request({ attributes: {}, body: 'a' })).rejects.toMatchObject({ delivered: false });
  });
});
