// Brings node_modules in line with the lock file. It runs before any install, so it uses Node alone.
const { existsSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { run } = require('./run');
const { readJson, root } = require('./workspaces');

// npm writes this once it has unpacked everything, so an interrupted install has none.
const RECORD = 'node_modules/.package-lock.json';

/** @typedef {Record<string, { version?: string, link?: boolean, optional?: boolean }>} Packages */

/**
 * @param {string} lockFile
 * @returns {Packages}
 */
function packagesIn(lockFile) {
  const file = join(root, lockFile);
  return existsSync(file) ? /** @type {{ packages: Packages }} */ (readJson(file)).packages : {};
}

/**
 * @param {string} path A package's folder, as the lock file names it.
 * @param {Packages[string]} wanted
 * @returns {boolean}
 */
function isInstalled(path, { version, link, optional }) {
  const manifest = join(root, path, 'package.json');
  // Optional packages are mostly binaries for other platforms.
  if (!existsSync(manifest)) return optional === true;
  return link === true || /** @type {{ version?: string }} */ (readJson(manifest)).version === version;
}

/** @returns {boolean} Judged from node_modules itself, which unlike a stamp is also right after an install by hand. */
function isCurrent() {
  const wanted = packagesIn('package-lock.json');
  const recorded = Object.keys(packagesIn(RECORD));
  return (
    recorded.length > 0 &&
    recorded.every((path) => path in wanted) &&
    Object.entries(wanted).every(([path, entry]) => isInstalled(path, entry))
  );
}

// The install below runs `prepare`, which leads back here.
if (process.env.INSTALLING_PROSA === undefined && !isCurrent()) {
  console.error('Installing dependencies...');
  // npm would trust its record over the files, and `npm install --package-lock-only` makes the two differ.
  rmSync(join(root, RECORD), { force: true });
  // The first three flags undo what is inherited from NODE_ENV=production, `npm pack --dry-run` and `npm install -g`.
  const flags = ['--include=dev', '--no-dry-run', '--no-global', '--no-save', '--no-audit', '--no-fund'];
  run('npm', ['install', '--prefer-offline', ...flags], { INSTALLING_PROSA: '1' });
}
