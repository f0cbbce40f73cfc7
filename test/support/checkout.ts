import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** The root of the repository under test. */
export const checkout = resolve(__dirname, '../..');

/** Writes a file and the folders above it. Anything but a string is written as JSON. */
export function writeFile(path: string, content: string | object): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content, null, 2));
}

/** Makes `folder` a git repository whose one commit is the working tree, uncommitted changes included. */
export function snapshotCheckout(folder: string): void {
  const files = git(checkout, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files) {
    if (file !== '' && existsSync(join(checkout, file))) cpSync(join(checkout, file), join(folder, file));
  }
  git(folder, 'init', '--quiet');
  git(folder, 'add', '--all');
  git(folder, '-c', 'user.name=Test', '-c', 'user.email=test@example.com', 'commit', '--no-gpg-sign', '-m', 'Snapshot');
}

function git(cwd: string, ...args: string[]): string {
  // Under a git hook, these variables would point the snapshot's commands at the real repository.
  const env = { ...process.env, GIT_DIR: undefined, GIT_INDEX_FILE: undefined, GIT_WORK_TREE: undefined };
  return execFileSync('git', args, { cwd, env, encoding: 'utf8' });
}
