import type { BigIntStats } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { inNaturalOrder, isMessageName } from './dir-names';
import { statOf, unlessMissing, versionOf } from './disk';
import { RECORD } from './error-record';
import { exists } from './free-name';

/** Milliseconds within which two changes to a folder may get the same time. */
const COARSEST_CLOCK = 2500;

export interface Listed {
  readonly name: string;
  readonly stats: BigIntStats;
  /** When it will have been left alone for long enough, by `Date.now()`. */
  readonly due: number;
}

/** The files of a folder that are still to be read. It lists the folder again only once they are all taken. */
export class DirListing {
  /** Milliseconds that the last listing took. */
  cost = 0;
  /** Last first. */
  private files: Listed[] = [];
  /** Which file was given under each name, for as long as that name is there. */
  private readonly given = new Map<string, string>();
  /** The folder's version when it was listed, if any later change is sure to show. */
  private listed: string | undefined = undefined;

  constructor(
    private readonly folder: string,
    private readonly settle: number,
  ) {}

  peek(): Listed | undefined {
    return this.files.at(-1);
  }

  /** Drops the next file, which is not listed again before `forget`. */
  take(): void {
    const file = this.files.pop();
    if (file !== undefined) this.given.set(file.name, identityOf(file.stats));
  }

  forget(name: string, stats: BigIntStats): void {
    if (this.given.get(name) === identityOf(stats)) this.given.delete(name);
    this.listed = undefined;
  }

  async scan(): Promise<void> {
    const { folder, given } = this;
    const began = performance.now();
    const own = statOf(folder);
    if (own === undefined || versionOf(own) === this.listed) return;
    this.listed = Date.now() - Number(own.mtimeMs) > COARSEST_CLOCK ? versionOf(own) : undefined;
    const names = new Set((await readdir(folder).catch(unlessMissing))?.filter(isMessageName));
    for (const name of given.keys()) if (!names.has(name)) given.delete(name);
    const found = new Map<string, Listed>();
    let count = 0;
    for (const name of names) {
      if (++count % 500 === 0) await nextTurn();
      const stats = statOf(join(folder, name));
      if (!stats?.isFile() || given.get(name) === identityOf(stats)) continue;
      // An empty file may have a writer that has not begun, and writing to it does not change the folder.
      if (stats.size === 0n && !exists(join(folder, name + RECORD))) this.listed = undefined;
      else found.set(name, { name, stats, due: Math.min(Number(stats.mtimeMs), Date.now()) + this.settle });
    }
    this.files = inNaturalOrder([...found.keys()])
      .map((name) => found.get(name) as Listed)
      .reverse();
    this.cost = performance.now() - began;
  }
}

/** An inode's number alone would not tell a new file from the one that it replaces. */
function identityOf({ ino, birthtimeNs }: BigIntStats): string {
  return `${ino}:${birthtimeNs}`;
}
