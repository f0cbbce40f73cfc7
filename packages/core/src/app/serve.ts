import { Deferred } from '../events/deferred';
import type { ProsaApp } from './prosa-app';
import { onHangUp, onSignals } from './signals';

/** Runs an application until a signal, an uncaught error, the end of every processor, or `until`. Gives the exit code. */
export async function serve(app: ProsaApp, until?: Promise<unknown>): Promise<number> {
  const reason = new Deferred<'asked' | 'fault' | 'ended'>();
  const stopListening = onSignals(
    (signal) => {
      app.logger.info(`Got ${signal}. Send it again to exit at once.`);
      reason.resolve('asked');
    },
    (signal) => {
      app.logger.error(`Got a second ${signal}: exiting without waiting for requests in flight`);
      process.exit(1);
    },
  );
  const stopReloading = onHangUp(
    // It logs its own failure.
    () => void app.control.reload().catch(() => undefined),
    () => reason.resolve('asked'),
  );
  let faults = 0;
  // Node would exit on the spot. Draining first lets the requests in flight end, and the last lines out.
  const onFault = (error: unknown): void => {
    faults++;
    app.logger.error('Uncaught error: shutting down', { error });
    reason.resolve('fault');
  };
  process.on('uncaughtException', onFault);
  // A processor that only waits for requests holds no handle of its own.
  const keepAlive = setInterval(() => undefined, 2 ** 30);

  const starting = app.start();
  // It rejects only once the application has stopped, which ends the wait below.
  starting.catch(() => undefined);
  void app.fleet.ended().then(() => {
    reason.resolve('ended');
  });
  void until?.then(() => reason.resolve('asked'));
  const noneAlive = (await reason.promise) === 'ended';
  await app.stop();
  const { blockedBy } = await app.stopped;

  clearInterval(keepAlive);
  process.off('uncaughtException', onFault);
  stopListening();
  stopReloading();
  await starting;
  const failed = app.supervisors.some(({ state, failedToStop }) => failedToStop || (noneAlive && state === 'crashed'));
  return failed || faults > 0 || blockedBy.length > 0 ? 1 : 0;
}
