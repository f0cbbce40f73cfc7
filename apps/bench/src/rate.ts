import { setTimeout as sleep } from 'node:timers/promises';
import { BuiltinsModule } from '@prosa/builtins';
import { Module, ProsaFactory, Service } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';

const TOLERANCE = 0.03;
const WINDOW = 5000;

@Service('COUNT')
class Counter {
  count = 0;

  handle(request: Tvf): Tvf {
    this.count++;
    return request;
  }
}

@Module({ imports: [BuiltinsModule], providers: [Counter] })
class RateModule {}

/** The requests a second that reach a provider from an injector. */
async function measure(maxSpeed: number): Promise<number> {
  const inj = { proc: 'inj', service_name: 'COUNT', max_speed: maxSpeed };
  const app = await ProsaFactory.create(RateModule, { config: { observability: { level: 'off' }, inj } });
  await app.start();
  const counter = app.get(Counter);
  // Half way between two sends of the slowest rate, so that the window's edges add or drop none.
  await sleep(100);
  const [before, start] = [counter.count, performance.now()];
  await sleep(WINDOW);
  const rate = ((counter.count - before) * 1000) / (performance.now() - start);
  await app.stop();
  return rate;
}

async function main(): Promise<void> {
  for (const maxSpeed of [5, 500, 20_000]) {
    const rate = await measure(maxSpeed);
    const error = rate / maxSpeed - 1;
    console.log(`max_speed ${maxSpeed}: ${rate.toFixed(2)} a second (${(error * 100).toFixed(2)}%)`);
    if (Math.abs(error) > TOLERANCE) process.exitCode = 1;
  }
}

void main();
