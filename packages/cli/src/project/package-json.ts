import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { mistake } from '../command';
import { TextFile } from './text-file';

export interface PackageJson {
  name?: string;
  version?: string;
  description?: string;
  license?: string;
  author?: string | { name?: string; email?: string };
  type?: string;
  files?: string[];
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  /** The compiled file that exports the package's module. */
  prosa?: string | { module?: string };
}

export function readPackageJson(folder: string): PackageJson | undefined {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return undefined;
  const { text } = new TextFile(path);
  try {
    return Object(JSON.parse(text)) as PackageJson;
  } catch (error) {
    return mistake(`${path} is no JSON: ${(error as Error).message}`);
  }
}

export function writePackageJson(folder: string, content: PackageJson): void {
  const file = new TextFile(join(folder, 'package.json'));
  file.write(`${JSON.stringify(content, null, /^[ \t]+/m.exec(file.text)?.[0] ?? 2)}\n`);
}

export function moduleFileOf(content: PackageJson | undefined): string | undefined {
  return typeof content?.prosa === 'string' ? content.prosa : content?.prosa?.module;
}
