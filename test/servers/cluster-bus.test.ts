import { type ChildProcess, fork } from 'node:child_process';
import { BuiltinsModule } from '@prosa/builtins';
import { Main, ProsaFactory } from '@prosa/core';
import { BehaviorSubject, combineLatest, filter, firstValueFrom, map } from 'rxjs';
import { describeBus } from '../bus/behaviour';
import { NatsServer } from '../support/nats';
import { fixture } from '../support/programs';

let host: ChildProcess;
beforeAll(() => void (host = fork(fixture('puppet-host.js'))));
afterAll(() => host.disconnect());

/** Requests go from an application in this process. States and providers are those of the other one. */
async function remote(config) {
  const cluster = { proc: 'nats', servers: [(await NatsServer.start()).url], max_pending: 20_000 };
  const news = new BehaviorSubject(undefined);
  host.removeAllListeners('message').on('message', (message) => news.next(message));
  host.send({ config: { ...config, cluster: { ...cluster, export: '*' } } });
  const caller = await ProsaFactory.create(BuiltinsModule, { config: { observability: { level: 'off' }, cluster } });
  await caller.start();

  // Each state counts only once the caller's table has caught up with it.
  const status$ = combineLatest([news.pipe(filter(Boolean)), caller.get(Main).services$]).pipe(
    filter(([{ status }, table]) => status.services.length === table.size),
    filter(([{ status }, table]) => status.services.every(({ name }) => table.has(name))),
    map(([{ status }]) => status),
  );
  await firstValueFrom(status$);
  const stopped = firstValueFrom(news.pipe(filter((message) => message?.stopped))).then(({ stopped }) => stopped);
  let stopping;
  return {
    app: {
      request: (service, data, options) => caller.request(service, data, options),
      status: () => ({ ...news.value.status, inFlight: caller.status().inFlight }),
      stop: () => (stopping ??= Promise.all([caller.stop(), host.send({}), stopped])),
      stopped,
    },
    main: {
      procs$: status$.pipe(map(({ procs }) => procs)),
      services$: status$.pipe(map(({ services }) => new Map(services.map(({ name, providers }) => [name, providers])))),
    },
  };
}

describeBus({ name: 'in another process', section: {}, remote });
