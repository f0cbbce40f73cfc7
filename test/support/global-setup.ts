import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { checkout } from './checkout';
import compileFixtures from './compile-fixtures';

export default function globalSetup(): void {
  // Two runs at once must not write what the other reads, and these use neither.
  if (process.argv.includes('packaging')) return;
  compileFixtures();
  // No test reaches beyond loopback, and Node would read that file at each start.
  delete process.env.NODE_EXTRA_CA_CERTS;
  process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} --require ${JSON.stringify(join(__dirname, 'code-cache.js'))}`;
  const env = { ...process.env, RECORD_CODE_CACHE: '1' };
  execFileSync(process.execPath, [join(__dirname, 'warm-up.js')], { cwd: checkout, env, stdio: 'pipe' });
}
