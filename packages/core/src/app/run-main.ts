import { basename } from 'node:path';
import { ConfigError } from '../config/config-error';
import type { DeclaredInstance } from '../config/catalog';
import type { ConfigSources } from '../config/load-config';
import { longVersion, shortVersion } from './describe';
import { dryRun } from './dry-run';
import { exitWith } from './exit';
import { type Flags, normalizeFlags, runCommand } from './flags';
import { DEFAULT_CONFIG, makePlan, type Plan, processSources, readModules, type Roots } from './plan';
import { ProsaApp } from './prosa-app';
import { serve } from './serve';
import { UsageError } from './usage-error';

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
  const plan = (): Plan => makePlan(roots, sourcesOf(flags));
  if (flags.version) return print(longVersion(roots, instancesOf(roots, plan)));
  if (flags.V) return print(shortVersion(roots));
  if (flags.dry_run) return print(dryRun(roots, plan, flags.config));
  const planned = plan();
  if (planned.config.instances.length === 0 && sourcesOf(flags).inputs.length === 0) {
    throw new UsageError(`There is nothing to run, and no ${DEFAULT_CONFIG} in this folder. Name a file with -c.`);
  }
  return serve(await new ProsaApp(planned).init());
}

export function sourcesOf(flags: Flags): ConfigSources {
  return processSources(flags.config, { name: flags.name, workerThreads: flags.worker_threads });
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
