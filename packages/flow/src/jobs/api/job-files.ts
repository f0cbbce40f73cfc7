import { existsSync } from 'node:fs';
import { open, readdir, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { JobView } from '@prosa/builtins/internal';
import type { Logger } from '@prosa/core';
import { dataFolder } from '../../data-folder';
import { makeFolder, syncFolder, unlessMissing } from '../../endpoints/file/disk';
import { reasonOf } from '../../reason';
import { JOB_ID, type Submission } from './read-submission';

const VERSION = 1;
const STATUSES: readonly string[] = ['running', 'paused', 'stopped', 'failed'];

export interface StoredJob extends Submission {
  readonly id: string;
  /** What it goes on as after a restart. */
  readonly status: JobView['status'];
}

/** The jobs of one application, a file each. They are kept as they were sent, secrets included. */
export class JobFiles {
  private readonly folder: string;

  constructor(application: string) {
    this.folder = join(dataFolder(), 'jobs', encodeURIComponent(application).replaceAll('.', '%2E'));
  }

  /** A file that cannot be read is told of, and left as it is. */
  async readAll(logger: Logger): Promise<StoredJob[]> {
    const jobs: StoredJob[] = [];
    for (const name of ((await readdir(this.folder).catch(unlessMissing)) ?? []).sort()) {
      const id = name.replace(/\.json$/, '');
      if (id === name || !JOB_ID.test(id)) continue;
      try {
        jobs.push({ id, ...readStored(await readFile(this.pathOf(id), 'utf8')) });
      } catch (error) {
        logger.error(`The job in ${this.pathOf(id)} is passed over: ${reasonOf(error)}`);
      }
    }
    return jobs;
  }

  /** Also one that cannot be read. */
  has(id: string): boolean {
    return existsSync(this.pathOf(id));
  }

  /** Whole or not at all, and on the disk when it resolves. */
  async write({ id, status, format, bytes }: StoredJob): Promise<void> {
    await makeFolder(this.folder);
    const draft = `${this.pathOf(id)}.${process.pid}.new`;
    const file = await open(draft, 'w', 0o600);
    try {
      await file.writeFile(JSON.stringify({ version: VERSION, status, format, base64: bytes.toString('base64') }));
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, this.pathOf(id));
    await syncFolder(this.folder);
  }

  async remove(id: string): Promise<void> {
    await rm(this.pathOf(id), { force: true });
    await syncFolder(this.folder);
  }

  private pathOf(id: string): string {
    return join(this.folder, `${id}.json`);
  }
}

function readStored(text: string): Omit<StoredJob, 'id'> {
  const { version, status, format, base64 } = JSON.parse(text) as Omit<StoredJob, 'bytes'> & {
    version: number;
    base64: unknown;
  };
  if (version > VERSION)
    throw new Error(`it has version ${version}, and this release reads up to ${VERSION}. Upgrade ProSA`);
  if (typeof base64 !== 'string' || !STATUSES.includes(status)) throw new Error('it is damaged');
  return { status, format, bytes: Buffer.from(base64, 'base64') };
}
