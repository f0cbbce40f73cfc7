import type { FileHandle } from 'node:fs/promises';
import type { Format } from '../../formats/format';
import { bytesAt } from './disk';
import { CHUNK } from './piece-queue';

const NEWLINE = 10;

/**
 * Ends the last line of a file that is to be appended to, and gives the number of bytes that it has cut. Only JSON that
 * breaks off is known to be torn. Any other line may be whole, as editors save it, so it stays and gets its line break.
 */
export async function mendLastLine(
  handle: FileHandle,
  format: Format | undefined,
  head: Buffer,
  maxSize: number,
): Promise<number> {
  const { size } = await handle.stat();
  if (size === 0 || format === undefined || format === 'RAW') return 0;
  const mark = head.toString('hex', 0, 2);
  const newline = Buffer.from(mark === 'fffe' ? [NEWLINE, 0] : mark === 'feff' ? [0, NEWLINE] : [NEWLINE]);
  if ((await bytesAt(handle, size - newline.length, size)).equals(newline)) return 0;
  if (['efbbbf', 'fffe', 'feff'].includes(head.toString('hex', 0, 4))) return 0;
  const line = format === 'JSONL' && newline.length === 1 ? await lastLine(handle, size, maxSize) : undefined;
  if (line !== undefined && isTornJson(line.toString())) {
    await handle.truncate(size - line.length);
    return line.length;
  }
  await handle.write(newline);
  return 0;
}

async function lastLine(handle: FileHandle, size: number, maxSize: number): Promise<Buffer | undefined> {
  const parts: Buffer[] = [];
  for (let end = size; end > 0; end -= CHUNK) {
    if (size - end > maxSize) return undefined;
    const chunk = await bytesAt(handle, Math.max(0, end - CHUNK), end);
    const start = chunk.lastIndexOf(NEWLINE) + 1;
    parts.unshift(chunk.subarray(start));
    if (start > 0) break;
  }
  return Buffer.concat(parts);
}

function isTornJson(line: string): boolean {
  // A power failure can leave zeros where the bytes should be.
  if (!/^[{["\0]/.test(line)) return false;
  try {
    JSON.parse(line);
    return false;
  } catch {
    return true;
  }
}
