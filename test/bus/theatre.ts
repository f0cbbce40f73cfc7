import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { Main, ProsaFactory } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { filter, firstValueFrom } from 'rxjs';
import { PuppetModule } from '../fixtures/puppet';

/** Where the puppets run. */
export interface Placement {
  name: string;
  /** Added to the section of every provider. */
  section: object;
  moduleFile?: string;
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
  const app = await ProsaFactory.create(PuppetModule, {
    moduleFile: placement.moduleFile,
    config: { observability: { level: 'off' }, shutdown_timeout: 2000, ...Object.fromEntries(sections), ...config },
  });
  open.add(async () => {
    await app.stop();
    for (const socket of sockets.values()) socket.destroy();
    server.close();
  });
  await app.start();

  const all = (event, key?) => events.filter((each) => each.event === event && (key === undefined || each.key === key));
  const seen = async (event, key, times = 1) => {
    while (all(event, key).length < times) await once(changes, 'event');
    return all(event, key)[times - 1];
  };
  for (const name of Object.keys(puppets)) await seen('hello', name);
  const main = app.get(Main);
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
