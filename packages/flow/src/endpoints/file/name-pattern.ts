import { basename, join } from 'node:path';
import type { FlowMessage } from '../../message';
import { isMessageName } from './dir-names';
import { digestOf } from './disk';

const PLACEHOLDER = /\$\{(ID|MID|COUNT|TS|PID)\}/g;

const EXTENSIONS = new Map([
  ['JSON', '.json'],
  ['XML', '.xml'],
  ['JSONL', '.jsonl'],
  ['CSV', '.csv'],
  ['TEXT', '.txt'],
  ['RAW', '.bin'],
]);

export function hasPlaceholder(path: string): boolean {
  return path.search(PLACEHOLDER) >= 0;
}

export function checkPlaceholders(url: string): string | undefined {
  const unknown = /\$\{[^}]*\}?/.exec(url.replace(PLACEHOLDER, ''))?.[0];
  return unknown && `has the unknown placeholder ${unknown}. Use \${ID}, \${MID}, \${COUNT}, \${TS} or \${PID}`;
}

/** Gives the path of each message. If the last part of `path` has no placeholder, it is a folder. */
export function namePattern(path: string, flow: string): (message: FlowMessage) => string {
  const isFolder = path.endsWith('/') || !hasPlaceholder(basename(path));
  const pattern = isFolder ? join(path, '${ID}.${TS}.${COUNT}') : path;
  let [count, time] = [0, 0];
  return ({ attributes: { MID = '', FMT = '' } }) => {
    // A clock that is set back must not put a later message before an earlier one.
    time = Math.max(time, Date.now());
    const TS = new Date(time).toISOString().replace(/[-:.]/g, '');
    const values: Record<string, string> = { ID: flow, MID, TS, COUNT: String(++count), PID: String(process.pid) };
    const filled = pattern.replace(PLACEHOLDER, (_, name: string) => safeInName(values[name] ?? ''));
    return isFolder ? filled + (EXTENSIONS.get(FMT) ?? '') : filled;
  };
}

/** A value can name no other folder, and cannot hide its file from an input. */
function safeInName(value: string): string {
  const plain = value.replace(/[^\p{L}\p{N}_.@+=-]/gu, '_') || '_';
  const short =
    Buffer.byteLength(plain) > 120 ? `${Array.from(plain).slice(0, 24).join('')}_${digestOf(value)}` : plain;
  return isMessageName(short) && isMessageName(`_.${short}`) ? short : `${short.replaceAll('.', '_')}_`;
}
