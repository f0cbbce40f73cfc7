import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

/** Where queues, read positions and dead letters are kept. It may not exist yet. */
export function dataFolder(): string {
  const { PROSA_DATA_DIR, XDG_DATA_HOME, LOCALAPPDATA } = process.env;
  if (PROSA_DATA_DIR) return resolve(PROSA_DATA_DIR);
  if (process.platform === 'win32') return join(LOCALAPPDATA || join(homedir(), 'AppData', 'Local'), 'prosa');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Application Support', 'prosa');
  return join(XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'prosa');
}
