import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { checkout } from '../support/checkout';
import { Child } from '../support/child';

jest.setTimeout(600_000);

export const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'prosa packaging ')));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

// `npm run` puts the checkout's tools on the PATH, where they would hide a missing install.
export const PATH = process.env.PATH?.split(delimiter)
  .filter((folder) => !folder.startsWith(join(checkout, 'node_modules')))
  .join(delimiter);

/** Runs a line as a user's shell would. */
export function shell(line: string, cwd: string, env: NodeJS.ProcessEnv = {}): Child {
  const settings = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };
  return new Child('bash', ['-c', line], { cwd, env: { PATH, NODE_OPTIONS: undefined, ...settings, ...env } });
}

/** The tarball of the checkout, which is built already. */
export async function pack(): Promise<string> {
  const output = await shell(`npm pack --json --ignore-scripts --pack-destination '${scratch}'`, checkout).succeeded();
  return join(scratch, JSON.parse(output)[0].filename);
}
