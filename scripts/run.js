const { spawnSync } = require('node:child_process');
const { root } = require('./workspaces');

/**
 * Runs a command at the root of the repository, and ends this process if it fails.
 *
 * @param {string} command
 * @param {string[]} args
 * @param {NodeJS.ProcessEnv} [env] Laid over this process's environment.
 * @returns {void}
 */
function run(command, args, env) {
  // All output goes to stderr: stdout belongs to the caller, as in `npm pack --json`.
  const { status, error } = spawnSync(command, args, {
    cwd: root,
    env: { ...process.env, ...env },
    stdio: ['ignore', 2, 2],
  });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

module.exports = { run };
