import { type BigIntStats, readdirSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { codeOf } from '../../reason';
import { statOf } from './disk';
import { type FileMark, FollowedFile } from './followed-file';

interface Sibling {
  readonly path: string;
  readonly stats: BigIntStats;
}

/** The regular files in the folder of a path, whose names pass `test`. */
function siblingsOf(path: string, test: (name: string) => boolean = () => true): Sibling[] {
  let names: string[];
  try {
    names = readdirSync(dirname(path));
  } catch (error) {
    if (['ENOENT', 'EACCES'].includes(codeOf(error))) return [];
    throw error;
  }
  return names.filter(test).flatMap((name) => {
    const sibling = join(dirname(path), name);
    const stats = name === basename(path) ? undefined : statOf(sibling);
    return stats?.isFile() ? { path: sibling, stats } : [];
  });
}

/** Whether a rotation of `app.log` would make this name: `app.log.1`, `app.log-20260131`, `app.2026-01-31.log`. */
function isRotatedName(path: string, name: string): boolean {
  const base = basename(path);
  const extension = extname(base);
  const isStamp = (text: string): boolean => /^[._-](\d[\dTZ._-]*|old)$/.test(text);
  if (name.startsWith(base) && isStamp(name.slice(base.length))) return true;
  const stem = base.slice(0, base.length - extension.length);
  return (
    name.startsWith(stem) &&
    name.endsWith(extension) &&
    isStamp(name.slice(stem.length, name.length - extension.length))
  );
}

/** The oldest file that was rotated after the one that was `read`, if there has been more than one rotation. */
export function rotatedAfter(path: string, read: BigIntStats): string | undefined {
  const rotated = siblingsOf(path, (name) => isRotatedName(path, name));
  const shapeOf = (name: string): string => basename(name).replace(/\d+/g, '0');
  const own = rotated.find(({ stats }) => stats.ino === read.ino);
  // With no name to compare, `app-2.log` could be another program's file as well as a rotation of `app.log`.
  if (own === undefined) return undefined;
  return rotated
    .filter((each) => each !== own && each.stats.mtimeNs > read.mtimeNs && shapeOf(each.path) === shapeOf(own.path))
    .sort((one, other) => Number(one.stats.mtimeNs - other.stats.mtimeNs))[0]?.path;
}

/** The marked file under any name in its folder, or else a copy of it, open at the mark. */
export async function findMarked(path: string, mark: FileMark): Promise<FollowedFile | undefined> {
  let found = await openAt(path, mark);
  if (found !== undefined) return found;
  for (const each of siblingsOf(path))
    if (String(each.stats.ino) === mark.inode) found ??= await openAt(each.path, mark);
  return found ?? findCopy(path, mark);
}

/** The newest copy that a rotation made of the marked file, open at the mark. */
export async function findCopy(path: string, mark: FileMark): Promise<FollowedFile | undefined> {
  const copies = siblingsOf(path, (name) => isRotatedName(path, name));
  copies.sort((one, other) => Number(other.stats.mtimeNs - one.stats.mtimeNs));
  let found: FollowedFile | undefined;
  // An older rotation may start with the same bytes, such as a title row.
  for (const copy of copies)
    if (copy.stats.mtimeNs >= BigInt(mark.written)) found ??= await openAt(copy.path, mark, true);
  return found;
}

async function openAt(path: string, mark: FileMark, orCopy = false): Promise<FollowedFile | undefined> {
  const file = await FollowedFile.open(path);
  if (file !== undefined && (orCopy || file.is(mark)) && (await file.seek(mark))) return file;
  await file?.close();
  return undefined;
}
