import { unlink } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Logger } from '@prosa/core';
import { makeFolder, syncFolder, unlessMissing } from './disk';
import { RECORD } from './error-record';
import type { FileReader } from './file-reader';
import { exists, freeName, moveIfFree } from './free-name';

/** The subfolder for what could not be processed. */
export const FAILED = 'failed';

/** Removes a file whose messages are all acknowledged, unless it holds more than they did. */
export async function consumeFile(reader: FileReader, logger: Logger, replayed = false): Promise<void> {
  const { path } = reader;
  if (!reader.isUnchanged()) {
    if (exists(path)) logger.warn(`${path} changed while it was read, so it stays, and its messages will come again`);
    return;
  }
  if (reader.defective) logger.warn(`${path} could not be read whole. It is now ${await moveAside(path, replayed)}`);
  else await unlink(path).catch(unlessMissing);
  if (replayed) await unlink(path + RECORD).catch(unlessMissing);
}

async function moveAside(path: string, replayed: boolean): Promise<string> {
  const folder = join(dirname(path), FAILED);
  await makeFolder(folder);
  for (;;) {
    const to = freeName(join(folder, basename(path)), (name) => exists(name) || exists(name + RECORD));
    if (!(await moveIfFree(path, to))) continue;
    if (replayed) await moveIfFree(path + RECORD, to + RECORD);
    await syncFolder(folder);
    return to;
  }
}
