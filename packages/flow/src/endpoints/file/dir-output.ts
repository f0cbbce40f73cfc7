import { randomUUID } from 'node:crypto';
import { readlinkSync } from 'node:fs';
import { open, readdir, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { Joiner } from '../../formats/joiner';
import { bytesOf, type FlowMessage } from '../../message';
import { codeOf } from '../../reason';
import type { EndpointUse, FlowOutput } from '../endpoint';
import type { EndpointSettings } from '../endpoint-settings';
import { digestOf, makeFolder, statOf, syncFolder } from './disk';
import { RECORD, recordOf } from './error-record';
import { exists, freeName, moveIfFree } from './free-name';
import { hasPlaceholder, namePattern } from './name-pattern';
import { refuseIfRead } from './open-inputs';

/** Files that are written and synced side by side, so that the disk can commit them together. */
const AT_ONCE = 16;

/** Milliseconds after which a temporary file is a leftover, even if its writer cannot be shown to be dead. */
const ABANDONED = 3_600_000;

/** Tells the processes whose ids mean the same as they do here. */
const MACHINE = digestOf(hostname(), exists('/proc/self/ns/pid') ? readlinkSync('/proc/self/ns/pid') : '').slice(0, 8);

/** A file for each message. */
export class DirOutput implements FlowOutput {
  readonly keepsAttributes: boolean;
  private readonly pathFor: (message: FlowMessage) => string;
  private readonly swept = new Set<string>();

  private constructor(
    path: string,
    private readonly settings: EndpointSettings,
    private readonly use: EndpointUse,
  ) {
    this.keepsAttributes = use.errors === true;
    this.pathFor = namePattern(path, use.flow);
  }

  static async open(path: string, settings: EndpointSettings, use: EndpointUse): Promise<DirOutput> {
    const output = new DirOutput(path, settings, use);
    const folder = hasPlaceholder(path) ? dirname(path) : path;
    if (!hasPlaceholder(folder)) await output.prepare(folder);
    return output;
  }

  check(message: FlowMessage): void {
    this.joinerFor(message)?.check(message);
  }

  async send(messages: readonly FlowMessage[]): Promise<void> {
    const folders = new Set<string>();
    for (let start = 0; start < messages.length; start += AT_ONCE) {
      const files = messages.slice(start, start + AT_ONCE).map((message) => {
        const path = this.pathFor(message);
        return { message, path, temporary: join(dirname(path), `.prosa-${MACHINE}-${process.pid}-${randomUUID()}`) };
      });
      for (const folder of files.map(({ path }) => dirname(path))) {
        if (!folders.has(folder)) await this.prepare(folder);
        folders.add(folder);
      }
      try {
        const written = await Promise.allSettled(files.map(({ message, temporary }) => this.write(message, temporary)));
        for (const outcome of written) if (outcome.status === 'rejected') throw outcome.reason;
        for (const { path, temporary } of files) await this.publish(temporary, path);
      } catch (error) {
        await Promise.allSettled(files.flatMap(({ temporary }) => [rm(temporary), rm(temporary + RECORD)]));
        throw error;
      }
    }
    for (const folder of folders) await syncFolder(folder);
  }

  close(): void {
    this.swept.clear();
  }

  /** Undefined if the file is to hold the bytes as they are. */
  private joinerFor({ attributes }: FlowMessage): Joiner | undefined {
    const { settings, use } = this;
    return !use.errors && (attributes.FMT === 'CSV' || settings.encoding !== undefined)
      ? new Joiner(settings)
      : undefined;
  }

  private async write(message: FlowMessage, temporary: string): Promise<void> {
    await writeDurably(temporary, this.joinerFor(message)?.join([message]) ?? bytesOf(message));
    if (this.keepsAttributes) await writeDurably(temporary + RECORD, recordOf(message));
  }

  private async publish(temporary: string, wanted: string): Promise<void> {
    for (;;) {
      const path = freeName(wanted, (name) => exists(name) || exists(name + RECORD));
      // The record first: a reader that sees the file must find its attributes.
      if (this.keepsAttributes && !(await moveIfFree(temporary + RECORD, path + RECORD))) continue;
      if (await moveIfFree(temporary, path)) return;
      if (this.keepsAttributes) await moveIfFree(path + RECORD, temporary + RECORD);
    }
  }

  private async prepare(folder: string): Promise<void> {
    refuseIfRead(this.use.flow, folder);
    if (statOf(folder)?.isDirectory() === false)
      throw new Error(`${folder} is no folder. Name one, or use file:${folder}`);
    await makeFolder(folder);
    if (this.swept.has(folder)) return;
    // A pattern can make a folder for each message.
    if (this.swept.size >= 1000) this.swept.clear();
    this.swept.add(folder);
    for (const name of await readdir(folder))
      if (isLeftover(folder, name)) await rm(join(folder, name), { force: true });
  }
}

async function writeDurably(path: string, content: Buffer | string): Promise<void> {
  const handle = await open(path, 'wx');
  try {
    await handle.writeFile(content);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

function isLeftover(folder: string, name: string): boolean {
  const [, machine, pid] = /^\.prosa-([\da-f]{8})-(\d+)-[\da-f-]{36}/.exec(name) ?? [];
  if (pid === undefined) return false;
  if (machine === MACHINE && isDead(Number(pid))) return true;
  return Date.now() - Number(statOf(join(folder, name))?.mtimeMs) > ABANDONED;
}

function isDead(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}
