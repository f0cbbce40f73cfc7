import { existsSync, lstatSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import type { JobAccess } from '@prosa/builtins/internal';
import { ConfigError } from '@prosa/core';
import { splitUrl } from '../../endpoints/endpoint-url';
import { pathOf } from '../../endpoints/file/file-path';
import { findScript } from '../../logics/scripts';

/** Any other might name a file, a script or a proxy. */
const PARAMETERS = new Set(
  `mode timeout txn format encoding separator columns root formulas max_size max_depth follow append settle capacity
   subscription group durable prefetch routing_key method user password token tls sasl`.split(/\s+/),
);

function refuse(key: string, message: string): never {
  throw new ConfigError([{ key, message }]);
}

/** Where a path really leads, also if its end does not exist yet. Undefined for a link that leads nowhere. */
function realPathOf(path: string): string | undefined {
  if (existsSync(path)) return realpathSync(path);
  try {
    if (lstatSync(path, { throwIfNoEntry: false }) !== undefined) return undefined;
  } catch {
    return undefined;
  }
  const folder = realPathOf(dirname(path));
  return folder && join(folder, basename(path));
}

function isWithin(path: string, places: readonly string[]): boolean {
  // After a link, `..` leads elsewhere than it reads.
  const real = path.split(/[\\/]/).includes('..') ? undefined : realPathOf(resolve(path));
  const roots = places.flatMap((place) => realPathOf(resolve(place)) ?? []);
  return (
    real !== undefined && roots.some((root) => real === root || real.startsWith(root.endsWith(sep) ? root : root + sep))
  );
}

/** Holds a job to what the configuration allows. Each check throws a `ConfigError`. */
export class JobGuard {
  constructor(private readonly access: JobAccess) {}

  /** Looks at every key of a job as it was sent. It comes before validation, which reads the files that a job names. */
  checkKeys(data: unknown): void {
    if (typeof data !== 'object' || data === null) return;
    for (const [key, value] of Object.entries(data)) {
      if (typeof value === 'object') this.checkKeys(value);
      else this.checkKey(key, String(value));
    }
  }

  checkEndpoint(key: string, given: string): void {
    if (/\$\{\w+:-/.test(given)) refuse(key, 'cannot hold a variable in a job of the API.');
    const { url, parameters } = splitUrl(given, () => true);
    const other = parameters.find(([name]) => !name.startsWith('*') && !PARAMETERS.has(name));
    if (other !== undefined)
      refuse(key, `a job of the API cannot set ${other[0]}. It can set: ${[...PARAMETERS].join(', ')}.`);
    // A scheme that does not know the name takes it for a part of its place, which would then not be the one checked here.
    if (splitUrl(given, () => false).url !== url)
      refuse(key, 'has a /name= in it. In a job of the API, write parameters after a ?, and %3D for = in a URL.');
    const [, location] = /^(?:file|dir):(.*)/is.exec(url) ?? [];
    if (location === undefined) this.checkScheme(key, url);
    else if (/^(std(in|out|err|out_fmt))?$/.test(location))
      refuse(key, 'needs a file, a folder or a queue. A job of the API has no terminal.');
    else this.checkPath(key, localPathOf(location));
  }

  private checkKey(key: string, value: string): void {
    if (/^(script\.path|service\.name)$/.test(key) && value.includes('${'))
      refuse(key, 'cannot hold a variable in a job of the API.');
    if (key === 'script.code' && !this.access.inlineScripts)
      refuse(key, 'is not allowed. Use script.path, or set jobs.inline_scripts in the admin section.');
    if (key === 'script.path' && !this.isAllowedScript(value))
      refuse(key, 'is none of the scripts that jobs.scripts of the admin section allows.');
    if (key === 'service.name') this.checkScheme(key, `bus:${value}`);
    if (/^avro\.\w+\.schema$/.test(key) && !value.trimStart().startsWith('{')) this.checkPath(key, value);
  }

  /** The answer is the same for a script that does not exist. */
  private isAllowedScript(name: string): boolean {
    try {
      return isWithin(findScript(name), this.access.scripts);
    } catch {
      return false;
    }
  }

  private checkPath(key: string, path: string | undefined): void {
    // What a variable gives is not what is checked here. A folder's own `${MID}` and the like stay in the last part.
    const varies = path?.replace(/\$\{(ID|MID|COUNT|TS|PID)\}(?=[^/\\]*$)/g, '').includes('${');
    if (path === undefined || varies || !isWithin(path, this.access.folders))
      refuse(key, 'is outside the folders that jobs.folders of the admin section allows.');
  }

  private checkScheme(key: string, url: string): void {
    const scheme = url.slice(0, Math.max(0, url.indexOf(':'))).toLowerCase();
    const bare = url.replace(/(?<=^\w+:\/\/)[^/\\#]*@/, '');
    // A server would take these for a way out of the allowed path.
    const climbs = /[/\\](\.|%2e){2}([/\\]|%2f|%5c|$)|[\s\\]/i.test(bare);
    const allows = (entry: string): boolean =>
      entry.replace(/:$/, '') === scheme ||
      entry === bare ||
      (entry.endsWith('/') && bare.startsWith(entry) && !climbs);
    if (!this.access.schemes.some(allows))
      refuse(
        key,
        `is not among what jobs.schemes of the admin section allows: ${this.access.schemes.join(', ') || 'nothing'}.`,
      );
  }
}

function localPathOf(location: string): string | undefined {
  try {
    return pathOf(location);
  } catch {
    return undefined;
  }
}
