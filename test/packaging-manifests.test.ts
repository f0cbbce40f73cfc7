import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkout } from './support/checkout';

const read = (...path: string[]) => JSON.parse(readFileSync(join(checkout, ...path), 'utf8'));
const foldersIn = (parent: string) =>
  readdirSync(join(checkout, parent), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map((entry) => `${parent}/${entry.name}`);

const root = read('package.json');
const lock = read('package-lock.json');
const packages = foldersIn('packages');
const workspaces = [...packages, ...foldersIn('apps')];
const kinds = ['dependencies', 'optionalDependencies', 'peerDependencies'];

function declared(manifest: any, kind: string): string[] {
  return Object.entries(manifest[kind] ?? {}).map(([name, range]) => `${name} ${range}`);
}
const isOurs = (dependency: string) => dependency.startsWith('@prosa/');

// A consumer installs the root package alone, so the root has to bring all that the workspaces need.
describe('the root package', () => {
  it.each(kinds)("repeats exactly the workspaces' third-party %s", (kind) => {
    const needed = new Set(workspaces.flatMap((folder) => declared(read(folder, 'package.json'), kind)));
    const thirdParty = (all: Iterable<string>) => [...all].filter((dependency) => !isOurs(dependency)).sort();
    expect(thirdParty(declared(root, kind))).toEqual(thirdParty(needed));
  });

  it('depends on each package by its folder, never by a version that a registry could serve', () => {
    const byFolder = packages.map((folder) => `${read(folder, 'package.json').name} file:${folder}`);
    expect(declared(root, 'dependencies').filter(isOurs).sort()).toEqual(byFolder.sort());
  });
});

describe('the lock file', () => {
  it('holds no download address', () => {
    const sources = Object.values<any>(lock.packages).flatMap((entry) => entry.resolved ?? []);
    expect(sources.sort()).toEqual([...workspaces].sort());
  });

  it.each(['', ...workspaces])('agrees with ./%s', (folder) => {
    const all = (manifest: any) => [...kinds, 'devDependencies'].map((kind) => declared(manifest, kind).sort());
    expect(all(lock.packages[folder] ?? {})).toEqual(all(read(folder, 'package.json')));
  });
});
