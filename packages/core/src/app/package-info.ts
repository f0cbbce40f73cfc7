import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface PackageInfo {
  readonly name: string;
  readonly version: string;
}

/** The package that a file belongs to: the nearest package.json with a name. */
export function packageOf(file: string | undefined): PackageInfo | undefined {
  if (file === undefined) return undefined;
  const folder = dirname(file);
  if (folder === file) return undefined;
  try {
    const text = readFileSync(join(folder, 'package.json'), 'utf8').replace(/^\uFEFF/, '');
    const { name, version = '0.0.0' } = JSON.parse(text) as Partial<PackageInfo>;
    if (typeof name === 'string') return { name, version };
  } catch {
    // Not here, or not readable: look further up.
  }
  return packageOf(folder);
}
