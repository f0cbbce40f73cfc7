import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkout, writeFile } from './checkout';

/** The launcher of the `prosa` command. */
export const prosa = join(checkout, 'packages/cli/bin/prosa.js');

/** A compiled file of test/fixtures. */
export const fixture = (name: string) => join(checkout, 'test/dist', name);

const folders: string[] = [];
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A scratch folder that holds these files. An object is written as JSON. */
export function folderWith(files: Record<string, string | object> = {}): string {
  const folder = mkdtempSync(join(tmpdir(), 'prosa test '));
  folders.push(folder);
  for (const [name, content] of Object.entries(files)) writeFile(join(folder, name), content);
  return folder;
}

/** The JSON lines of an output. */
export const jsonLines = (output: string) =>
  output
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
