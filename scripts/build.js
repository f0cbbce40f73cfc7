// Installs and compiles whatever is out of date. It runs before any install, so it uses Node alone.
const { existsSync, readdirSync, rmSync } = require('node:fs');
const { basename, join } = require('node:path');
const { run } = require('./run');
const { root, workspaces } = require('./workspaces');

const OUTPUTS = ['.js', '.js.map', '.d.ts'];

/**
 * @param {string} folder
 * @returns {string[]}
 */
function filesIn(folder) {
  return existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [];
}

/**
 * `tsc -b` trusts its build record: it neither restores a deleted output nor removes that of a deleted source.
 *
 * @param {string} workspace
 * @returns {void}
 */
function discardStaleBuild(workspace) {
  const dist = join(workspace, 'dist');
  const expected = filesIn(join(workspace, 'src'))
    .filter((file) => file.endsWith('.ts') && !/\.(test|d)\.ts$/.test(file))
    .flatMap((file) => OUTPUTS.map((ending) => file.replace(/\.ts$/, ending)));
  const present = filesIn(dist).filter((file) => OUTPUTS.some((ending) => file.endsWith(ending)));

  for (const file of present) if (!expected.includes(file)) rmSync(join(dist, file), { force: true });
  if (expected.some((file) => !present.includes(file))) rmSync(join(workspace, 'build.tsbuildinfo'), { force: true });
}

require('./install');
workspaces().forEach(discardStaleBuild);
// Who only runs the packages needs neither the benchmarks nor the type check, which take most of the time.
const quick = process.argv.includes('--quick');
const projects = quick ? ['--noCheck', ...workspaces().filter((folder) => basename(folder) !== 'bench')] : [];
// An install of our own is followed by the build that asked for it.
if (process.env.INSTALLING_PROSA === undefined)
  run(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '--build', ...projects]);
