import { describePlan } from './app/dry-run';
import { exitWith } from './app/exit';
import { appCommand, normalizeFlags, runCommand } from './app/flags';
import { describeSettings, instanceOf, schemaOf } from './app/inspect';
import { loadExports } from './app/load-exports';
import { DeclarationsOnly, makePlan, MANIFEST, readModules, rootModule, withManifest } from './app/plan';
import { ProsaApp } from './app/prosa-app';
import { runWithFlags, sourcesOf } from './app/run-main';
import { serve } from './app/serve';
import { UsageError } from './app/usage-error';
import { parseDuration } from './config/duration-text';
import { snakeCase } from './config/key-spelling';
import { suggest } from './config/nearest';
import { readData, readDataBytes } from './config/read-files';
import { readSettingsBytes } from './config/read-settings';
import { recorded } from './di/decorators';
import { stderrSink } from './telemetry/logs/winston-sink';

/**
 * What the other packages of ProSA build on. It is not for applications, and changes without notice.
 * @internal
 */
export const internal = {
  appCommand,
  DeclarationsOnly,
  describePlan,
  describeSettings,
  exitWith,
  instanceOf,
  loadExports,
  makePlan,
  MANIFEST,
  readModules,
  schemaOf,
  snakeCase,
  withManifest,
  rootModule,
  normalizeFlags,
  ProsaApp,
  parseDuration,
  readData,
  readDataBytes,
  readSettingsBytes,
  recorded,
  runCommand,
  runWithFlags,
  serve,
  sourcesOf,
  stderrSink,
  suggest,
  UsageError,
};
