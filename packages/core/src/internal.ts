import { exitWith } from './app/exit';
import { normalizeFlags, runCommand } from './app/flags';
import { loadExports } from './app/load-exports';
import { makePlan, rootModule } from './app/plan';
import { ProsaApp } from './app/prosa-app';
import { runWithFlags } from './app/run-main';
import { UsageError } from './app/usage-error';
import { recorded } from './di/decorators';

/**
 * What `@prosa/testing` and the `prosa` command build on. It is not for applications, and changes without notice.
 * @internal
 */
export const internal = {
  exitWith,
  loadExports,
  makePlan,
  rootModule,
  normalizeFlags,
  ProsaApp,
  recorded,
  runCommand,
  runWithFlags,
  UsageError,
};
