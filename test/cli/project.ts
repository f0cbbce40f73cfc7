import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { checkout, writeFile } from '../support/checkout';
import { spawnNode } from '../support/child';
import { folderWith, prosa } from '../support/programs';

/** A folder to run the command in. */
export function place(cwd = folderWith()) {
  const run = (words: string | string[], env = {}) =>
    spawnNode([prosa, ...(typeof words === 'string' ? words.split(' ') : words)], { cwd, env });
  return {
    cwd,
    run,
    says: (words, env?) => run(words, env).succeeded(),
    /** The message of a command that must end with exit code 2. */
    async refuses(words, env?) {
      const child = run(words, env);
      expect([await child.exited, child.output]).toEqual([2, expect.not.stringMatching(/^\s+at /m)]);
      return child.output;
    },
    read: (path: string) => readFileSync(join(cwd, path), 'utf8'),
    write: (path: string, content) => writeFile(join(cwd, path), content),
  };
}

/** Makes one project for the file, and gives copies of it. They borrow the checkout's libraries, in place of an install. */
export function projectsForFile() {
  const original = place();
  beforeAll(async () => {
    original.write('package.json', { name: '@bank/Card Switch' });
    await original.says('init --skip-install');
    // The packaging tests check the types.
    const manifest = JSON.parse(original.read('package.json'));
    original.write('package.json', { ...manifest, scripts: { build: `${manifest.scripts.build} --noCheck` } });
    symlinkSync(join(checkout, 'node_modules'), join(original.cwd, 'node_modules'));
    await original.says('list');
  }, 120_000);
  return () => {
    const copy = place();
    cpSync(original.cwd, copy.cwd, { recursive: true, preserveTimestamps: true });
    return copy;
  };
}
