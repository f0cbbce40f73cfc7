import type { Class } from '../class';
import type { DeclaredInstance } from '../config/catalog';
import { recorded } from '../di/decorators';
import { packageOf } from './package-info';
import type { Roots } from './plan';

/** The application's package and version, in one line. */
export function shortVersion(roots: Roots): string {
  return originOf(roots.at(-1)?.file ?? __filename);
}

/** The version of the application, of main, and of each instance's processor and adaptor. */
export function longVersion(roots: Roots, instances: readonly DeclaredInstance[]): string {
  return [shortVersion(roots), `  main: Main (${originOf(__filename)})`, ...describeInstances(instances)].join('\n');
}

export function describeInstances(instances: readonly DeclaredInstance[]): string[] {
  const describe = (type: Class): string => `${type.name} (${originOf(recorded('file', type))})`;
  return instances.map(
    ({ name, kind, adaptor }) =>
      `  ${name}: ${describe(kind.type)}${adaptor ? `, adaptor ${describe(adaptor.type)}` : ''}`,
  );
}

function originOf(file: string | undefined): string {
  const found = packageOf(file);
  return found === undefined ? 'no package' : `${found.name} ${found.version}`;
}
