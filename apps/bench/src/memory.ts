// Reads the live heap during a long run and during overload, and prints it as JSON. It needs --expose-gc.
import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceError } from '@prosa/core';
import { paymentTvf, startApp, tvfSubject } from './cases/prosa';
import { drive } from './drive';

export interface HeapReadings {
  readonly what: string;
  readonly megabytes: readonly number[];
}

function liveHeap(): number {
  if (gc === undefined) throw new Error('Run it with --expose-gc.');
  gc();
  return Number((process.memoryUsage().heapUsed / 2 ** 20).toFixed(2));
}

async function longRun(): Promise<HeapReadings> {
  const subject = tvfSubject(await startApp());
  const megabytes: number[] = [];
  for (let million = 0; million < 10; million++) {
    await drive(subject, 100, Infinity, 1_000_000);
    megabytes.push(liveHeap());
  }
  await subject.close();
  return { what: 'After each million of 10 million requests', megabytes };
}

/** 200 at a time for 100 ms each is 2,000 a second. It is offered 20,000. */
async function overload(): Promise<HeapReadings> {
  const slow = { proc: 'stub', adaptor: 'StubAsyncParotAdaptor', service_names: ['SLOW'], max_concurrency: 200 };
  const app = await startApp({ slow, shutdown_timeout: '20s' });
  const megabytes: number[] = [];
  const start = performance.now();
  let [sent, refused] = [0, 0];
  const count = (error: unknown): void => {
    if (!(error instanceof ServiceError && error.kind === 'overloaded')) throw error;
    refused++;
  };
  while (megabytes.length < 10) {
    await sleep(5);
    const elapsed = performance.now() - start;
    while (sent < elapsed * 20) app.request('SLOW', paymentTvf(sent++)).catch(count);
    if (elapsed >= (megabytes.length + 1) * 1000) megabytes.push(await Promise.resolve().then(liveHeap));
  }
  await app.stop();
  return { what: `After each second at ten times capacity (${sent} offered, ${refused} refused)`, megabytes };
}

async function main(): Promise<void> {
  console.log(JSON.stringify([await longRun(), await overload()]));
}

void main();
