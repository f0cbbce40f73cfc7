import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { type Application, Main, ProsaFactory } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { filter, firstValueFrom } from 'rxjs';
import { PuppetModule } from '../fixtures/puppet';

/** Where the puppets run. */
export interface Placement {
  name: string;
  /** Added to the section of every provider. */
  section: object;
  moduleFile?: string;
  /** For puppets in another process: starts them there, and gives what stands in for their application. */
  remote?: (config: object) => Promise<Company>;
}

interface Company {
  app: Pick<Application, 'request' | 'status' | 'stop' | 'stopped'>;
  main: Pick<Main, 'procs$' | 'services$'>;
}

async function startHere({ moduleFile }: Placement, config: object): Promise<Company> {
  const app = await ProsaFactory.create(PuppetModule, { moduleFile, config });
  await app.start();
  return { app, main: app.get(Main) };
}

const open = new Set<() => Promise<void>>();
afterEach(async () => {
  for (const close of open) await close();
  open.clear();
});

/** A request that tells a puppet what to do. One with a key is reported when it begins. */
export const act = (action: string, key = '') => tvf({ 1: action, 2: key });

/** Starts an application of puppets, with the strings to move them by. */
export async function theatre(placement: Placement, puppets: Record<string, object>, config = {}) {
  const events = [];
  const changes = new EventEmitter();
  const sockets = new Map();
  const server = createServer({ noDelay: true }, (socket) => {
    createInterface({ input: socket })
      .on('line', (line) => {
        const event = JSON.parse(line);
        if (event.event === 'hello') sockets.set(event.proc, socket);
        events.push(event);
        changes.emit('event');
      })
      .on('error', () => undefined);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  changes.setMaxListeners(0);

  const sections = Object.entries(puppets).map(([name, section]) => [
    name,
    { proc: 'puppet', port: server.address().port, services: ['S'], ...placement.section, ...section },
  ]);
  const whole = { observability: { level: 'off' }, shutdown_timeout: 2000, ...Object.fromEntries(sections), ...config };
  const { app, main } = await (placement.remote?.(whole) ?? startHere(placement, whole));
  open.add(async () => {
    await app.stop();
    for (const socket of sockets.values()) socket.destroy();
    server.close();
  });

  const all = (event, key?) => events.filter((each) => each.event === event && (key === undefined || each.key === key));
  const seen = async (event, key, times = 1) => {
    while (all(event, key).length < times) await once(changes, 'event');
    return all(event, key)[times - 1];
  };
  for (const name of Object.keys(puppets)) await seen('hello', name);
  return {
    app,
    all,
    seen,
    /** Gives a command. It does not wait for the puppet to obey. */
    tell: (proc, command, key = '') => sockets.get(proc).write(`${JSON.stringify({ command, key })}\n`),
    until: (proc, state, restarts?) =>
      firstValueFrom(
        main.procs$.pipe(
          filter((procs) =>
            procs.some(
              (each) => each.name === proc && each.state === state && (restarts ?? each.restarts) === each.restarts,
            ),
          ),
        ),
      ),
    providers: (service, count) =>
      firstValueFrom(main.services$.pipe(filter((table) => (table.get(service)?.length ?? 0) === count))),
  };
}
