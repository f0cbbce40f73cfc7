import { basename, dirname, resolve } from 'node:path';
import type { FlowInput } from '../endpoint';
import { isSameFile, statOf } from './disk';

const reading = new Set<{ flow: string; path: string }>();

/** Notes that a flow reads a file or a folder, until the input closes. */
export function noteReading(flow: string, path: string, input: FlowInput): FlowInput {
  const entry = { flow, path: resolve(path) };
  const close = input.close.bind(input);
  reading.add(entry);
  input.close = (): void | Promise<void> => {
    reading.delete(entry);
    return close();
  };
  return input;
}

/** Throws if the flow reads this file or folder, by whatever name: it would destroy its input, or feed on itself. */
export function refuseIfRead(flow: string, path: string): void {
  for (const entry of reading) {
    if (entry.flow !== flow || !isSamePlace(entry.path, resolve(path))) continue;
    throw new Error(`the flow reads ${entry.path}, and so cannot write there. Name another place`);
  }
}

function isSamePlace(one: string, other: string): boolean {
  const stats = statOf(one);
  if (stats !== undefined) return (stats.isFile() || stats.isDirectory()) && isSameFile(stats, statOf(other));
  return one === other || (basename(one) === basename(other) && isSamePlace(dirname(one), dirname(other)));
}
