import { lstatSync } from 'node:fs';
import { link, rename, unlink } from 'node:fs/promises';
import { extname } from 'node:path';
import { codeOf } from '../../reason';

export function exists(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

/** The path, or else `name_2.ext`, `name_3.ext` and so on. It finds the next of n in about log n looks. */
export function freeName(path: string, isTaken: (path: string) => boolean = exists): string {
  const extension = extname(path);
  const numbered = (number: number): string =>
    number === 1 ? path : `${path.slice(0, path.length - extension.length)}_${number}${extension}`;
  let [taken, free] = [0, 1];
  while (isTaken(numbered(free))) [taken, free] = [free, free * 2];
  while (free - taken > 1) {
    const middle = Math.floor((taken + free) / 2);
    if (isTaken(numbered(middle))) taken = middle;
    else free = middle;
  }
  return numbered(free);
}

/** Moves a file, unless the new name is taken. */
export async function moveIfFree(from: string, to: string): Promise<boolean> {
  try {
    await link(from, to);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    if (!['EPERM', 'ENOTSUP', 'ENOSYS'].includes(codeOf(error))) throw error;
    // With no hard links, as on FAT, only a writer that picks the same name at the same instant can be overwritten.
    if (exists(to)) return false;
    await rename(from, to);
    return true;
  }
  await unlink(from);
  return true;
}
