import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { mistake, say } from '../command';
import { TextFile } from './text-file';

const RECORD = '.prosa-generated.json';
const VERSION = 1;

export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

interface Generated {
  readonly digest: string;
  /** What it was made from, so that an update can make it again. */
  readonly image?: string;
}

/** The files that the command has written, with their digests. Only one that still has its digest is ever written again. */
export class GeneratedFiles {
  private readonly record: TextFile;
  readonly files: Record<string, Generated | undefined>;

  constructor(private readonly folder: string) {
    this.record = new TextFile(join(folder, RECORD));
    let read: { version?: number; files?: Record<string, Generated> };
    try {
      read = JSON.parse(this.record.text || '{}') as typeof read;
    } catch {
      mistake(`${RECORD} is damaged. Restore it, or remove it: every file then counts as yours.`);
    }
    if ((read.version ?? VERSION) > VERSION) mistake(`${RECORD} is of a later ProSA. Use that one.`);
    this.files = { ...read.files };
  }

  /** False if the file is the user's, which it says. */
  write(path: string, text: string, more: Omit<Generated, 'digest'> = {}): boolean {
    const file = new TextFile(resolve(this.folder, path));
    const exists = existsSync(file.path);
    if (exists && file.text !== text && digestOf(file.text) !== this.files[path]?.digest) {
      say(`Kept ${path}, which has your edits. Move it away to get a new one.`);
      return false;
    }
    if (!exists || file.text !== text) {
      file.write(text);
      say(`${exists ? 'Updated' : 'Wrote'} ${path}`);
    }
    this.files[path] = { digest: digestOf(text), ...more };
    this.record.write(`${JSON.stringify({ version: VERSION, files: this.files }, null, 2)}\n`);
    return true;
  }
}
