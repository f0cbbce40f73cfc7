const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { dirname, join } = require('node:path');

const root = dirname(__dirname);

/**
 * @param {string} file
 * @returns {unknown}
 */
function readJson(file) {
  return JSON.parse(readFileSync(file, 'utf8'));
}

/** @returns {string[]} The absolute folder of each workspace. */
function workspaces() {
  const manifest = /** @type {{ workspaces: string[] }} */ (readJson(join(root, 'package.json')));
  return manifest.workspaces
    .map((pattern) => join(root, dirname(pattern)))
    .flatMap((parent) => readdirSync(parent).map((name) => join(parent, name)))
    .filter((folder) => existsSync(join(folder, 'package.json')));
}

module.exports = { readJson, root, workspaces };
