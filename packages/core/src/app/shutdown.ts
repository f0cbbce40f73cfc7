import * as realTimers from 'node:timers';
import { within } from '../events/within';
import type { RunHost } from '../proc/local-run';
import { LAST_CHANCE, type Supervisor } from '../proc/supervisor';
import type { Logger } from '../telemetry/logs/logger';
import type { Fleet } from './fleet';

/** Drains and stops everything. Returns what was still busy at `shutdown_timeout`, or at `hurry`. */
export async function shutDown(
  { bus, singletons, shutdownTimeout }: RunHost,
  fleet: Fleet,
  logger: Logger,
  hurry: Promise<void>,
): Promise<string[]> {
  const { supervisors, threads } = fleet;
  bus.beginShutdown();
  fleet.broadcast({ type: 'beginShutdown' });
  for (const supervisor of supervisors) supervisor.announceShutdown();

  const inOrder = (async (): Promise<void> => {
    await (threads ?? bus).idle();
    for (const supervisor of supervisors) supervisor.run?.stop(false);
    await Promise.all(supervisors.map((supervisor) => supervisor.ended));
    await threads?.retired();
    await singletons.dispose(logger);
  })();
  const progress = { finished: false };
  await within(shutdownTimeout, Promise.race([inOrder.then(() => (progress.finished = true)), hurry]));
  if (progress.finished) {
    bus.close();
    return [];
  }

  const blockedBy = await blockers(supervisors);
  if (blockedBy.length === 0) {
    blockedBy.push(
      bus.inFlight > 0 ? `${bus.inFlight} requests that wait to be tried again` : "a provider's dispose()",
    );
  }
  logger.error(
    `Shutdown did not finish within shutdown_timeout (${shutdownTimeout} ms). Blocked by ${blockedBy.join('; ')}`,
  );
  bus.close();
  fleet.broadcast({ type: 'closeBus' });
  for (const supervisor of supervisors) supervisor.run?.stop(true);
  // Real timers, so that a test on fake ones has nothing more to advance.
  if (!(await within(LAST_CHANCE, inOrder, realTimers))) {
    for (const supervisor of supervisors) supervisor.run?.abandon();
    threads?.kill();
    await within(LAST_CHANCE, inOrder, realTimers);
  }
  return blockedBy;
}

async function blockers(supervisors: readonly Supervisor[]): Promise<string[]> {
  const lines = supervisors.map(async ({ name, run }) => {
    const reason = await run?.blockedBy();
    return reason === undefined ? [] : [`${name}: ${reason}`];
  });
  return (await Promise.all(lines)).flat();
}
