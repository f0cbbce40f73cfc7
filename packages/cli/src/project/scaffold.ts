import { existsSync, rmSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { mistake, say } from '../command';
import { containerFile, IGNORED_BY_CONTAINERS } from '../templates/container';
import { managedFiles, startingFiles, startingManifest } from '../templates/project';
import { GeneratedFiles } from './generated-files';
import { ownManifest, vendorInto } from './own-copy';
import { moduleFileOf, type PackageJson, readPackageJson, writePackageJson } from './package-json';
import { npm } from './programs';
import { nameFrom } from './project';
import { TextFile } from './text-file';

export const SKIP_INSTALL = ['--skip_install', 'do not run npm install'] as const;

export interface ScaffoldFlags {
  readonly skip_install?: boolean;
}

const VENDORED = /^file:(vendor\/prosa-[\w.-]+-[\da-f]{8}\.tgz)$/;

/** What the project asks of a file that `init` finds and keeps. */
const NEEDS = {
  'tsconfig.json': 'sets experimentalDecorators and emitDecoratorMetadata, and compiles src into dist as CommonJS',
  'src/main.ts': 'calls ProsaFactory.run(AppModule)',
  'src/app-module.ts': 'exports the root @Module as AppModule',
};

/** Writes what a project lacks. Whatever is there already stays. */
export function scaffold(folder: string, flags: ScaffoldFlags): void {
  const theirs = readPackageJson(folder) ?? {};
  if (moduleFileOf(theirs) !== undefined) mistake('This folder is a project already. To refresh it, run prosa update.');
  if (theirs.type === 'module')
    mistake('Its package.json says "type": "module", and the generated code is CommonJS. Remove that key.');
  const name = nameFrom(theirs.name?.replace(/^@.*\//, '') ?? basename(resolve(folder)));
  const ours = startingManifest(name, ownManifest());
  const present = { ...theirs.dependencies, ...theirs.devDependencies };
  const lackingTools = Object.entries(ours.devDependencies ?? {}).filter(([tool]) => !(tool in present));
  // That is what `npm init` writes.
  if (theirs.scripts?.test?.includes('no test specified')) delete theirs.scripts.test;
  for (const [script, line] of Object.entries(ours.scripts ?? {}))
    if ((theirs.scripts?.[script] ?? line) !== line) say(`Kept your script ${script}. The project's would be: ${line}`);
  const advice = Object.entries(NEEDS).filter(([path]) => existsSync(join(folder, path)));
  const hasExample = !['src/app-module.ts', 'src/greeter.ts'].some((path) => existsSync(join(folder, path)));
  for (const [path, text] of Object.entries(startingFiles(name, hasExample))) {
    const isThere = existsSync(join(folder, path));
    if (!isThere) new TextFile(join(folder, path)).write(text);
    say(isThere ? `Kept your ${path}` : `Wrote ${path}`);
  }
  const manifest = {
    ...ours,
    ...theirs,
    scripts: { ...ours.scripts, ...theirs.scripts },
    dependencies: { ...ours.dependencies, ...theirs.dependencies },
    devDependencies: { ...Object.fromEntries(lackingTools), ...theirs.devDependencies },
  };
  refresh(folder, manifest, flags);
  for (const [path, needs] of advice) say(`Check that your ${path} ${needs}.`);
}

/** Writes the generated files again, and makes the project depend on the ProSA that is running. */
export function refresh(folder: string, manifest: PackageJson, { skip_install }: ScaffoldFlags): void {
  const generated = new GeneratedFiles(folder);
  const isWanted = (path: string): boolean => generated.files[path] === undefined || existsSync(join(folder, path));
  for (const [path, text] of Object.entries(managedFiles(manifest.name ?? '')))
    if (isWanted(path) && !(path === 'jest.config.js' && configuresJest(folder, manifest))) generated.write(path, text);
  for (const [path, { image } = {}] of Object.entries(generated.files)) {
    if (image !== undefined && isWanted(path)) generated.write(path, containerFile(image), { image });
    if (/^\.(docker|container)ignore$/.test(path) && isWanted(path)) generated.write(path, IGNORED_BY_CONTAINERS);
  }

  const before = manifest.dependencies?.prosa;
  const [, old] = VENDORED.exec(before ?? '') ?? [];
  if (before !== undefined && isPortable(before)) {
    say('Kept your own source of ProSA in package.json.');
    writePackageJson(folder, manifest);
  } else {
    const path = vendorInto(folder);
    writePackageJson(folder, { ...manifest, dependencies: { ...manifest.dependencies, prosa: `file:${path}` } });
    if (old !== undefined && old !== path) rmSync(join(folder, old), { force: true });
    say(old === path ? `${path} is this ProSA already` : `Wrote ${path}, which is the project's copy of ProSA`);
  }
  if (skip_install) return;
  say('Installing...');
  // The first three undo what is inherited from NODE_ENV=production and from an npm that runs this command.
  npm(
    ['install', '--include=dev', '--no-global', '--no-dry-run', '--prefer-offline', '--no-audit', '--no-fund'],
    folder,
  );
}

/** In some other place than jest.config.js. Jest refuses to run with two configurations. */
function configuresJest(folder: string, manifest: PackageJson): boolean {
  const endings = ['ts', 'mts', 'cts', 'mjs', 'cjs', 'json'];
  return 'jest' in manifest || endings.some((ending) => existsSync(join(folder, `jest.config.${ending}`)));
}

/** A path on this machine would not install after a move. */
function isPortable(source: string): boolean {
  return /^(git\+(ssh|https?):|https?:|github:)/.test(source);
}
