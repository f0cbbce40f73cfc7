import type { Subject } from '../subject';
import type * as Prosa from './prosa';
import type { ServerName } from './server-process';

// Loaded on demand, so that a process holds only the code of its own subject.
const prosa = (): Promise<typeof Prosa> => import('./prosa.js');
const tvf = async (service: string, config?: object, observability?: object): Promise<Subject> => {
  const { startApp, tvfSubject } = await prosa();
  return tvfSubject(await startApp(config, observability), service);
};
const typed = async (): Promise<Subject> => {
  const { startApp, typedSubject } = await prosa();
  return typedSubject(await startApp());
};
const moleculer = async (options: object): Promise<Subject> => (await import('./moleculer.js')).moleculer(options);
const scaled = async (services: number, pending: number, called?: number): Promise<Subject> =>
  (await import('./scale.js')).scaled(services, pending, called);
const http = async (server: ServerName, path: '/typed' | '/tags'): Promise<Subject> =>
  (await import('./http-load.js')).httpLoad(server, path);

export const SUBJECTS = {
  'ProSA, TVF': (): Promise<Subject> => tvf('ECHO'),
  'ProSA, typed': typed,
  'ProSA, metrics': (): Promise<Subject> => tvf('ECHO', {}, { metrics: { prometheus: { endpoint: '127.0.0.1:0' } } }),
  'ProSA, page open': async (): Promise<Subject> => (await import('./admin-page.js')).withPageOpen(),
  'ProSA, one worker': (): Promise<Subject> => tvf('ECHO', { echo: { threads: 1 } }),
  'CPU-bound, threads: 2': (): Promise<Subject> => tvf('CRUNCH', { crunch: { threads: 2 } }),
  'CPU-bound, threads: 0': (): Promise<Subject> => tvf('CRUNCH'),
  '10 services': (): Promise<Subject> => scaled(10, 0),
  '1,000 services': (): Promise<Subject> => scaled(1000, 0),
  '1,000 services, all called': (): Promise<Subject> => scaled(1000, 0, 1000),
  '1,000 deadlines': (): Promise<Subject> => scaled(10, 1000),
  '100,000 deadlines': (): Promise<Subject> => scaled(10, 100_000),
  'Moleculer, timeout': (): Promise<Subject> => moleculer({ requestTimeout: 10_000 }),
  'Moleculer, no timeout': (): Promise<Subject> => moleculer({}),
  'Moleculer, timeout and metrics': (): Promise<Subject> =>
    moleculer({ requestTimeout: 10_000, metrics: { enabled: true } }),
  piscina: async (): Promise<Subject> => (await import('./piscina.js')).piscina('echo', 1),
  'CPU-bound, piscina with 2': async (): Promise<Subject> => (await import('./piscina.js')).piscina('hash', 2),
  'ProSA HTTP, contract': (): Promise<Subject> => http('prosa-http', '/typed'),
  'ProSA HTTP, tags': (): Promise<Subject> => http('prosa-http', '/tags'),
  Fastify: (): Promise<Subject> => http('fastify', '/typed'),
  'Fastify, numeric keys': (): Promise<Subject> => http('fastify', '/tags'),
  'ProSA TCP': async (): Promise<Subject> => (await prosa()).tcpSubject(),
  'Nest TCP': async (): Promise<Subject> => (await import('./nest-transports.js')).nestOver('nest-tcp'),
  'ProSA NATS': async (): Promise<Subject> => (await prosa()).natsSubject(),
  'Moleculer NATS': async (): Promise<Subject> => (await import('./moleculer.js')).moleculerNats(),
  'Nest NATS': async (): Promise<Subject> => (await import('./nest-transports.js')).nestOver('nest-nats'),
  'Bare Subject': async (): Promise<Subject> => (await import('./floor.js')).floor(),
  'Nest CommandBus': async (): Promise<Subject> => (await import('./nest.js')).nest(),
};

export type SubjectName = keyof typeof SUBJECTS;
