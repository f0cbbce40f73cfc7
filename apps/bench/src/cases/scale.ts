import { answer, Module, Proc, ProcContext, ProcSettings, ProsaFactory } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import { merge, type Observable } from 'rxjs';
import type { Subject } from '../subject';
import { paymentTvf } from './prosa';

class FleetSettings extends ProcSettings {
  services = 1;
}

/** Answers in a later microtask, so that every request has its deadline set and cleared. */
@Proc({ name: 'fleet', settings: FleetSettings })
class Fleet {
  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: FleetSettings,
  ) {}

  run(): Observable<unknown> {
    const echoes = namesOf(this.settings.services).map((name) =>
      this.ctx.serve(name).pipe(answer((request) => Promise.resolve(request))),
    );
    return merge(this.ctx.serve('SILENT'), ...echoes);
  }
}

@Module({ procs: [Fleet] })
class FleetModule {}

function namesOf(count: number): string[] {
  return Array.from({ length: count }, (_, index) => `SERVICE_${index}`);
}

/** Calls `called` of `services` services in turn, with timeouts of mixed lengths, while `pending` requests wait. */
export async function scaled(services: number, pending: number, called = 10): Promise<Subject<Tvf>> {
  const config = {
    observability: { level: 'off' },
    shutdown_timeout: 0,
    fleet: { services, max_pending: pending + 1000 },
  };
  const app = await ProsaFactory.create(FleetModule, { config });
  await app.start();
  for (let index = 0; index < pending; index++) {
    app.request('SILENT', paymentTvf(index), { timeout: 30_000 + ((index * 7919) % 570_000) }).catch(() => undefined);
  }
  const names = namesOf(services).filter((_, index) => index % (services / called) === 0);
  return {
    call: (sequence) =>
      app.request(names[sequence % called] ?? '', paymentTvf(sequence), { timeout: 1000 + (sequence % 977) * 613 }),
    sequenceOf: (response) => response.getInteger(11),
    close: () => app.stop(),
  };
}
