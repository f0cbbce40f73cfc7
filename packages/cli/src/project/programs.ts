import { spawnSync } from 'node:child_process';
import { failure, mistake } from '../command';

/**
 * Runs a program to its end, and gives its standard output. It throws, quoting all the output, if that fails. `provider`
 * says where a missing program comes from.
 */
export function runProgram(command: string, args: readonly string[], cwd: string, provider: string): string {
  const { error, status, stdout, stderr } = spawnSync(command, args, {
    cwd,
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  if (error && 'code' in error && error.code === 'ENOENT') mistake(`This needs ${command}. Install ${provider}.`);
  if (error !== undefined) throw error;
  if (status === 0) return stdout;
  process.stderr.write(stdout + stderr);
  return failure(`${[command === process.execPath ? 'node' : command, ...args].join(' ')} has failed`);
}

/** Its arguments must need no quoting: on Windows npm is a script of the shell. */
export function npm(args: readonly string[], cwd: string): string {
  const [command, ...first] = process.platform === 'win32' ? ['cmd', '/c', 'npm'] : ['npm'];
  return runProgram(command, [...first, ...args], cwd, 'npm');
}
