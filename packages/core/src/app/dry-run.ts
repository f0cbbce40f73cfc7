import { lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { renderConfig } from '../config/render-config';
import { onDemand } from '../on-demand';
import { messageOf } from '../thrown';
import { describeInstances } from './describe';
import { DEFAULT_CONFIG, type Plan, readModules, type Roots, withManifest } from './plan';
import { ProsaApp } from './prosa-app';
import { UsageError } from './usage-error';

/** Validates and describes the application, or writes its defaults where there is no file. Returns what to print. */
export function dryRun(roots: Roots, plan: () => Plan, path: string = DEFAULT_CONFIG): string {
  return lstatSync(path, { throwIfNoEntry: false }) === undefined ? writeDefaults(roots, path) : describePlan(plan());
}

/** Checks the wiring, and says what would run, with which values. */
export function describePlan(plan: Plan): string {
  const app = new ProsaApp(plan);
  const { name, config } = app.plan;
  const lines = [
    ...config.warnings.map((warning) => `Warning: ${warning}`),
    `${name} would run ${config.instances.length === 0 ? 'no processor.' : 'these processors:'}`,
    ...describeInstances(config.instances),
    '',
    renderConfig(config).trimEnd(),
  ];
  return app.redactor.text(lines.join('\n'));
}

function writeDefaults(roots: Roots, path: string): string {
  const { catalog, manifest } = withManifest(readModules(roots).catalog);
  const text = onDemand.defaultsFile.renderDefaults(catalog, path, manifest);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
  } catch (cause) {
    throw new UsageError(`Cannot write the defaults to ${path}: ${messageOf(cause)}`, { cause });
  }
  return `Wrote the default configuration to ${path}. Fill in any required key, then run again.`;
}
