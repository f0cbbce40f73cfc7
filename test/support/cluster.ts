import { BuiltinsModule } from '@prosa/builtins';
import { answer } from '@prosa/core';
import { merge, NEVER } from 'rxjs';
import type { NatsServer } from './nats';
import { procThat, start } from './testing-app';

/** An instance in this process, whose processor `local` answers each service with its function. */
export function instance(server: Pick<NatsServer, 'url'>, services = {}, cluster = {}, config = {}) {
  const serve = (ctx) => Object.entries(services).map(([name, handler]) => ctx.serve(name).pipe(answer(handler)));
  return start(
    { imports: [BuiltinsModule], procs: [procThat('local', (ctx) => merge(NEVER, ...serve(ctx)))] },
    { cluster: { proc: 'nats', servers: [server.url], export: '*', ...cluster }, ...config },
  );
}

export const echo = (request) => request;

/** A handler that answers when the test says so. */
export function held() {
  const requests = [];
  const handler = (request, msg) => new Promise((resolve) => requests.push({ msg, release: () => resolve(request) }));
  return { requests, handler };
}
