// The servers of the network cases. Each runs in a process of its own, which ends when its client's does.
import type { AddressInfo } from 'node:net';
import { natsUrl } from '../nats-url';

async function prosaServer(section: object): Promise<number> {
  const { HttpServerProc, TcpServerProc } = await import('@prosa/builtins');
  const app = await (await import('./prosa.js')).startApp({ in: { ...section, listener: { url: '127.0.0.1:0' } } });
  const { url = '' } = 'routes' in section ? app.get(HttpServerProc) : app.get(TcpServerProc);
  return Number(new URL(url).port);
}

async function fastifyServer(): Promise<number> {
  const app = (await import('fastify')).fastify();
  for (const path of ['/typed', '/tags']) app.post(path, (request, reply) => void reply.send(request.body));
  await app.listen({ host: '127.0.0.1', port: 0, backlog: 4096 });
  return (app.server.address() as AddressInfo).port;
}

const routes = [
  { method: 'POST', path: '/typed', service: 'TYPED' },
  { method: 'POST', path: '/tags', service: 'ECHO' },
];

const SERVERS = {
  'prosa-http': (): Promise<number> => prosaServer({ proc: 'http-server', routes }),
  'prosa-tcp': (): Promise<number> => prosaServer({ proc: 'tcp-server' }),
  fastify: fastifyServer,
  'nest-tcp': async (): Promise<number> => (await import('./nest-transports.js')).nestTcpServer(),
  'prosa-nats': async (): Promise<unknown> =>
    (await import('./prosa.js')).startApp({ cluster: { proc: 'nats', servers: [natsUrl()], export: ['ECHO'] } }),
  'moleculer-nats': async (): Promise<void> => (await import('./moleculer.js')).moleculerNatsServer(),
  'nest-nats': async (): Promise<void> => (await import('./nest-transports.js')).nestNatsServer(),
};

export type ServerName = keyof typeof SERVERS;

process.on('disconnect', () => process.exit());
void SERVERS[process.argv[2] as ServerName]().then((port) => process.send?.(typeof port === 'number' ? port : 0));
