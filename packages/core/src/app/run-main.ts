import { basename } from 'node:path';
import { ConfigError } from '../config/config-error';
import type { DeclaredInstance } from '../config/catalog';
import { Deferred } from '../events/deferred';
import { longVersion, shortVersion } from './describe';
import { dryRun } from './dry-run';
import { exitWith } from './exit';
import { type Flags, normalizeFlags, runCommand } from './flags';
import { makePlan, type Plan, processSources, readModules, type Roots } from './plan';
import { ProsaApp } from './prosa-app';
import { onSignals } from './signals';

/** The whole of `ProsaFactory.run`. */
export function runMain(roots: Roots, args: readonly string[] = process.argv.slice(2)): Promise<void> {
  return exitWith(async () => {
    const command = runCommand(basename(process.argv[1] ?? 'prosa'));
    command.parse(normalizeFlags(args), { from: 'user' });
    return runWithFlags(roots, command.opts<Flags>());
  });
}

/** Does what the flags ask for, and returns the exit code. */
export async function runWithFlags(roots: Roots, flags: Flags): Promise<number> {
  const plan = (): Plan =>
    makePlan(roots, processSources(flags.config, { name: flags.name, workerThreads: flags.worker_threads }));
  if (flags.version) return print(longVersion(roots, instancesOf(roots, plan)));
  if (flags.V) return print(shortVersion(roots));
  if (flags.dry_run) return print(dryRun(roots, plan, flags.config));
  return serve(await new ProsaApp(plan()).init());
}

function print(text: string): number {
  process.stdout.write(`${text}\n`);
  return 0;
}

/** Asking for the version must work before the configuration does. */
function instancesOf(roots: Roots, plan: () => Plan): readonly DeclaredInstance[] {
  try {
    return plan().config.instances;
  } catch (error) {
    if (error instanceof ConfigError) return readModules(roots).catalog.declared;
    throw error;
  }
}

async function serve(app: ProsaApp): Promise<number> {
  const reason = new Deferred<'signal' | 'fault' | 'ended'>();
  const stopListening = onSignals(
    (signal) => {
      app.logger.info(`Got ${signal}. Send it again to exit at once.`);
      reason.resolve('signal');
    },
    (signal) => {
      app.logger.error(`Got a second ${signal}: exiting without waiting for requests in flight`);
      process.exit(1);
    },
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
  void Promise.all(app.supervisors.map((supervisor) => supervisor.ended)).then(() => {
    reason.resolve('ended');
  });
  const noneAlive = (await reason.promise) === 'ended';
  await app.stop();
  const { blockedBy } = await app.stopped;

  clearInterval(keepAlive);
  process.off('uncaughtException', onFault);
  stopListening();
  await starting;
  const crashed = noneAlive && app.supervisors.some(({ state }) => state === 'crashed');
  return crashed || faults > 0 || blockedBy.length > 0 ? 1 : 0;
}
