import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { join, posix } from 'node:path';
import { type Class, internal } from '@prosa/core';
import { isTvfClass, SimpleStringTvf, TypedTvf } from '@prosa/tvf';
import { loadModule, rootModules } from '../root-modules';
import { moduleFileOf, readPackageJson } from './package-json';
import type { Project } from './project';

export type Catalog = ReturnType<typeof internal.readModules>['catalog'];
export type ProcKind = Catalog['kinds'][number];

/** A class, and what a source file imports it from. */
export interface Importable {
  readonly name: string;
  readonly from: string;
}

/** What one package brings. */
export interface Offering {
  readonly origin: string;
  /** For one that the project's module must import. */
  readonly module: (Importable & { readonly type: Class }) | undefined;
  readonly types: ReadonlySet<unknown>;
}

export interface Offerings {
  readonly offerings: readonly Offering[];
  /** Of the built-ins, the dependencies and the project together. */
  readonly catalog: Catalog;
  /** Of the project's module, as it runs. */
  readonly own: Catalog;
  readonly tvfs: readonly Importable[];
  readonly tvf: string;
}

function typesIn({ kinds }: Catalog): Set<unknown> {
  return new Set(kinds.flatMap(({ type, adaptors }) => [type, ...adaptors.map((adaptor) => adaptor.type)]));
}

async function tvfsIn(file: string, from: string): Promise<Importable[]> {
  return [...new Set(await internal.loadExports(file))].filter(isTvfClass).map(({ name }) => ({ name, from }));
}

/** From the source, since `dist` keeps the output of a file that is gone. */
function tvfFiles(): string[] {
  const sources = existsSync('src') ? readdirSync('src', { recursive: true, encoding: 'utf8' }) : [];
  return sources
    .filter((file) => /tvf\.ts$/i.test(file))
    .map((file) => join('dist', file.replace(/ts$/, 'js')))
    .filter((file) => existsSync(file));
}

/** Builds the project if need be, and loads it with its dependencies. With no project, there are the built-ins. */
export async function offeringsOf(project: Project | undefined): Promise<Offerings> {
  const roots = await rootModules(undefined);
  const offerings: Offering[] = roots.toReversed().map((root) => ({
    origin: 'built in',
    module: {
      name: root.type.name,
      type: root.type,
      from: root.type.name === 'FlowModule' ? '@prosa/flow' : '@prosa/builtins',
    },
    types: typesIn(internal.readModules([root]).catalog),
  }));
  const tvfs: Importable[] = [TypedTvf, SimpleStringTvf].map(({ name }) => ({ name, from: '@prosa/tvf' }));
  let own = internal.readModules(roots);
  if (project !== undefined) {
    project.build();
    for (const name of Object.keys(project.manifest.dependencies ?? {})) {
      const folder = join('node_modules', name);
      const file = moduleFileOf(readPackageJson(folder));
      if (file === undefined) continue;
      const path = join(folder, file);
      const root = internal.rootModule(await loadModule(path, `The module of ${name}`), path);
      const from = isEntryOf(name, path) ? name : posix.join(name, file);
      roots.push(root);
      offerings.push({
        origin: name,
        module: { name: root.type.name, type: root.type, from },
        types: typesIn(internal.readModules([root]).catalog),
      });
      tvfs.push(...(await tvfsIn(path, from)));
    }
    const root = internal.rootModule(await loadModule(project.moduleFile, "The project's module"), project.moduleFile);
    own = internal.readModules([root]);
    roots.push(root);
    offerings.push({ origin: 'this project', module: undefined, types: typesIn(own.catalog) });
    // Only by their names: to load any other file of the project might start it.
    for (const file of tvfFiles()) tvfs.push(...(await tvfsIn(file, project.importPathOf(file))));
  }
  const tvf = own.modules.tvfClasses.at(-1)?.name ?? TypedTvf.name;
  return { offerings, catalog: internal.readModules(roots).catalog, own: own.catalog, tvfs, tvf };
}

function isEntryOf(name: string, path: string): boolean {
  try {
    return require.resolve(name, { paths: [process.cwd()] }) === realpathSync(path);
  } catch {
    return false;
  }
}

/** The first package that has the class, which is the one that declares it. */
export function offeringOf({ offerings }: Offerings, type: unknown): Offering {
  return offerings.find(({ types }) => types.has(type)) ?? (offerings.at(-1) as Offering);
}
