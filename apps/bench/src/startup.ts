import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { quantile } from './drive';

export interface Startup {
  readonly prosaMs: number;
  readonly librariesMs: number;
  readonly ratio: number;
}

export const PROSA = join(dirname(require.resolve('@prosa/cli/package.json')), 'bin/prosa.js');

// tsyringe refuses to load without reflect-metadata.
const LIBRARIES = ['reflect-metadata', 'rxjs', 'tsyringe', 'class-validator', 'winston', 'yaml'];
const CONFIG = { stub: { proc: 'stub', service_names: ['S'] }, inj: { proc: 'inj', service_name: 'S' } };

/** Milliseconds from starting Node to a line of its output. */
async function timeTo(line: string, args: string[]): Promise<number> {
  const start = performance.now();
  const child = spawn(process.execPath, args, { cwd: __dirname, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  let output = '';
  for await (const text of child.stdout) {
    if (!(output += String(text)).includes(line)) continue;
    const elapsed = performance.now() - start;
    child.kill('SIGKILL');
    await exited;
    return elapsed;
  }
  throw new Error(`It ended without printing "${line}":\n${output}`);
}

/** How long `prosa run` takes until its injector sends, beside Node loading the libraries alone. */
export async function measureStartup(rounds: number): Promise<Startup> {
  const folder = mkdtempSync(join(tmpdir(), 'prosa-bench-'));
  const config = join(folder, 'prosa.yml');
  writeFileSync(config, JSON.stringify(CONFIG));
  const loadLibraries = `${LIBRARIES.map((name) => `require('${name}');`).join('')} console.log('loaded')`;
  const pairs: [number, number][] = [];
  for (let round = 0; round < rounds; round++) {
    pairs.push([
      await timeTo('Sending to S', [PROSA, 'run', '-c', config]),
      await timeTo('loaded', ['-e', loadLibraries]),
    ]);
  }
  rmSync(folder, { recursive: true });
  const median = (read: (pair: [number, number]) => number): number => quantile(pairs.map(read), 0.5);
  return {
    prosaMs: median(([ours]) => ours),
    librariesMs: median(([, bare]) => bare),
    ratio: median(([ours, bare]) => ours / bare),
  };
}
