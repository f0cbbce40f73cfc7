import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type PackageJson, readPackageJson, writePackageJson } from './package-json';
import { npm } from './programs';

/** The folder of the ProSA that is running: a checkout, or an installed package. */
const ROOT = join(__dirname, '..', '..', '..', '..');

export function ownManifest(): PackageJson {
  return readPackageJson(ROOT) as PackageJson;
}

export function inScratch<T>(work: (folder: string) => T): T {
  const folder = mkdtempSync(join(tmpdir(), 'prosa-'));
  try {
    return work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/**
 * Packs this very ProSA into the project's `vendor`, and gives the path from the project. The name follows the content,
 * or npm would take a new copy for the one in its lock file.
 */
export function vendorInto(project: string): string {
  return inScratch((scratch) => {
    // With no scripts: there is nothing to build, and an installed copy could not.
    const { scripts, ...manifest } = ownManifest();
    writePackageJson(scratch, manifest);
    const parts = readdirSync(join(ROOT, 'packages')).flatMap((name) =>
      ['package.json', 'assets', 'bin', 'dist'].map((part) => join('packages', name, part)),
    );
    for (const part of ['LICENSE', ...parts])
      if (existsSync(join(ROOT, part))) cpSync(join(ROOT, part), join(scratch, part), { recursive: true });
    npm(['pack', '--silent', '--no-dry-run'], scratch);
    const packed = readdirSync(scratch).find((name) => name.endsWith('.tgz')) as string;
    const digest = createHash('sha256')
      .update(readFileSync(join(scratch, packed)))
      .digest('hex')
      .slice(0, 8);
    const path = `vendor/${packed.replace(/\.tgz$/, `-${digest}.tgz`)}`;
    mkdirSync(join(project, 'vendor'), { recursive: true });
    cpSync(join(scratch, packed), join(project, path));
    return path;
  });
}
