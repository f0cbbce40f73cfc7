import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { internal } from '@prosa/core';
import { mistake } from '../command';
import { moduleFileOf, type PackageJson, readPackageJson } from './package-json';
import { npm } from './programs';

/** What a project's name may be, so that it is also that of a package, a service and a folder. */
export const APPLICATION_NAME = /^[a-z\d][a-z\d.-]{0,58}[a-z\d]$/;

/** The project in the working folder. */
export class Project {
  private constructor(
    readonly manifest: PackageJson,
    /** The compiled file of its root module. */
    readonly moduleFile: string,
  ) {}

  static find(): Project | undefined {
    const manifest = readPackageJson('.');
    const file = moduleFileOf(manifest);
    return manifest === undefined || file === undefined ? undefined : new Project(manifest, file);
  }

  /** As `find`, but it refuses a folder inside a project, where the user would expect to get that project. */
  static optional(): Project | undefined {
    let folder = resolve();
    while (!existsSync(join(folder, 'package.json')) && folder !== dirname(folder)) folder = dirname(folder);
    if (folder !== resolve() && moduleFileOf(readPackageJson(folder)) !== undefined)
      mistake(`Run this in the project's own folder, ${folder}`);
    return Project.find();
  }

  static require(): Project {
    return (
      Project.optional() ??
      mistake('This folder is no project: its package.json has no "prosa" key. Go to one, or run prosa init.')
    );
  }

  /** Without a scope, and with only what a service's name may hold. */
  get name(): string {
    return nameFrom((this.manifest.name ?? '').replace(/^@.*\//, ''));
  }

  get moduleSource(): string {
    return this.moduleFile.replace(/^(\.\/)?dist\//, 'src/').replace(/js$/, 'ts');
  }

  /** What the module's source writes to import a compiled file. */
  importPathOf(file: string): string {
    const path = relative(dirname(this.moduleFile), file).replace(/\.js$/, '').replaceAll(sep, '/');
    return path.startsWith('.') ? path : `./${path}`;
  }

  /** Unless no source is newer than the last build. */
  build(always = false): void {
    if (!existsSync('node_modules')) mistake('The project is not installed. Run npm install.');
    if (this.manifest.scripts?.build === undefined) return;
    if (always || !existsSync(this.moduleFile) || newestIn('src') > newestIn('dist'))
      npm(['run', '--silent', 'build'], '.');
  }
}

/** The module of the project in the working folder, if there is one, which its `ProSA.toml` may need. */
export function builtModule(): string | undefined {
  const project = existsSync(internal.MANIFEST) ? Project.find() : undefined;
  project?.build();
  return project?.moduleFile;
}

export function nameFrom(text: string): string {
  const name = text
    .toLowerCase()
    .replace(/[^a-z\d.]+/g, '-')
    .slice(0, 60)
    .replace(/^[.-]+|[.-]+$/g, '');
  return APPLICATION_NAME.test(name) ? name : 'prosa-app';
}

function newestIn(folder: string): number {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [];
  return Math.max(0, ...names.map((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0));
}
