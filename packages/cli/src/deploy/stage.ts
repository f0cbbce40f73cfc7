import { cpSync, existsSync, lstatSync, mkdirSync, realpathSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { mistake } from '../command';
import { runProgram } from '../project/programs';
import type { Project } from '../project/project';
import { TextFile } from '../project/text-file';

/** The packages that only development needs, as npm has marked them. */
function developmentPackages(): Set<string> {
  const { text } = new TextFile(join('node_modules', '.package-lock.json'));
  if (text === '') mistake('The project is not installed by npm. Run npm install.');
  const { packages } = JSON.parse(text) as { packages: Record<string, { dev?: boolean }> };
  return new Set(Object.keys(packages).flatMap((path) => (packages[path]?.dev ? resolve(path) : [])));
}

/** Builds the project, and copies what it needs to run into an empty folder. It fetches nothing. */
export function stage(project: Project, target: string): void {
  project.build(true);
  const [skipped, modules] = [developmentPackages(), realpathSync('node_modules')];
  for (const part of new Set(['package.json', 'dist', ...(project.manifest.files ?? [])])) {
    if (!existsSync(part) || relative('.', part).startsWith('..'))
      mistake(`"files" of package.json names ${part}, which is no file or folder of the project.`);
    cpSync(part, join(target, part), { recursive: true, dereference: true });
  }
  const filter = (from: string, to: string): boolean => {
    // Commands are not needed, and some would lead to what is left out.
    if (skipped.has(resolve(from)) || from.endsWith(`${sep}.bin`)) return false;
    if (!lstatSync(from).isSymbolicLink() || realpathSync(from).startsWith(modules + sep)) return true;
    // A package that is linked from elsewhere would not be there on another machine.
    cpSync(from, to, { recursive: true, dereference: true });
    return false;
  };
  cpSync('node_modules', join(target, 'node_modules'), { recursive: true, verbatimSymlinks: true, filter });
}

/** Has the staged application write its defaults, which also shows that it runs from there. */
export function writeDefaultConfig(application: string, config: string): void {
  mkdirSync(dirname(config), { recursive: true });
  runProgram(process.execPath, ['dist/main.js', '-c', resolve(config), '--dry_run'], application, 'Node');
}
