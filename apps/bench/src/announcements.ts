import { setTimeout as sleep } from 'node:timers/promises';
import { BuiltinsModule } from '@prosa/builtins';
import { type Application, ProsaFactory } from '@prosa/core';
import { JetStream, withBroker } from './servers/brokers';

/** A whole number of the default period of 5 s. */
const WINDOW = 20_000;
const SERVICES = Array.from({ length: 10 }, (_, index) => `AUTHORIZE_${index}0`);

export interface AnnouncementTraffic {
  readonly instances: number;
  /** A second, over the whole server. */
  readonly published: number;
  readonly delivered: number;
  readonly bytesEach: number;
}

async function measure({ url, monitor }: JetStream, instances: number): Promise<AnnouncementTraffic> {
  const config = {
    observability: { level: 'error' },
    stub: { proc: 'stub', service_names: SERVICES },
    cluster: { proc: 'nats', servers: [url], export: '*' },
  };
  const apps: Application[] = [];
  while (apps.length < instances) apps.push(await ProsaFactory.create(BuiltinsModule, { config }));
  await Promise.all(apps.map((app) => app.start()));
  const countsAfter = async (ms: number): Promise<Record<'in_msgs' | 'out_msgs' | 'out_bytes', number>> => {
    await sleep(ms);
    return (await (await fetch(`${monitor}/varz`)).json()) as Record<string, number>;
  };
  // Past the greetings, and between two rounds.
  const [before, after] = [await countsAfter(3500), await countsAfter(WINDOW)];
  await Promise.all(apps.map((app) => app.stop()));
  const delivered = after.out_msgs - before.out_msgs;
  return {
    instances,
    published: ((after.in_msgs - before.in_msgs) * 1000) / WINDOW,
    delivered: (delivered * 1000) / WINDOW,
    bytesEach: (after.out_bytes - before.out_bytes) / delivered,
  };
}

/** What idle instances of ten services each say to each other, as their server counts it. */
export function measureAnnouncements(): Promise<AnnouncementTraffic[]> {
  return withBroker(new JetStream(), async (server) => [await measure(server, 10), await measure(server, 100)]);
}
