import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { quantile } from '../drive';

export interface FlowFigure {
  readonly what: string;
  readonly unit: string;
  readonly ours: number;
  readonly peer: number;
  readonly ratio: number;
  readonly ratios: readonly number[];
  readonly target: string;
}

/** A round of these takes half a minute. */
const MOST_ROUNDS = 3;

/** A scratch folder in which whole processes are timed, from their start to their exit. */
export interface Race {
  readonly file: (name: string) => string;
  /** `data` is the name of its data folder. */
  readonly node: (args: string[], data?: string) => { seconds: number; output: string };
  /** The peak resident memory of a process, in MB. */
  readonly peakOf: (args: string[]) => number;
  /** The sides alternate. */
  readonly figure: (
    what: string,
    unit: string,
    target: string,
    ours: () => number,
    peer: () => number,
    times?: number,
  ) => FlowFigure;
}

export function race(rounds: number, run: (race: Race) => FlowFigure[]): FlowFigure[] {
  const cwd = mkdtempSync(join(tmpdir(), 'prosa-bench-'));
  const file = (name: string): string => join(cwd, name);
  const node = (args: string[], data = 'data'): { seconds: number; output: string } => {
    const start = performance.now();
    const env = { ...process.env, PROSA_DATA_DIR: file(data) };
    const output = execFileSync(process.execPath, args, {
      cwd,
      env,
      encoding: 'utf8',
      stdio: 'pipe',
      timeout: 600_000,
    });
    return { seconds: (performance.now() - start) / 1000, output };
  };
  const figure = (
    what: string,
    unit: string,
    target: string,
    ours: () => number,
    peer: () => number,
    times = Math.min(rounds, MOST_ROUNDS),
  ): FlowFigure => {
    const pairs = Array.from({ length: times }, (_, round) =>
      round % 2 === 0 ? [ours(), peer()] : [peer(), ours()].reverse(),
    );
    const column = (read: (pair: number[]) => number | undefined): number[] => pairs.map((pair) => read(pair) ?? NaN);
    const ratios = column(([a = NaN, b = NaN]) => a / b);
    console.error(`${what}: ${ratios.map((ratio) => ratio.toFixed(2)).join(', ')}`);
    const [first, second] = [column(([a]) => a), column(([, b]) => b)];
    return {
      what,
      unit,
      target,
      ours: quantile(first, 0.5),
      peer: quantile(second, 0.5),
      ratio: quantile(ratios, 0.5),
      ratios,
    };
  };

  const peakOf = (args: string[]): number =>
    Number(node(['--require', join(__dirname, 'peak-memory.js'), ...args]).output) / 1024;
  try {
    return run({ file, node, peakOf, figure });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
