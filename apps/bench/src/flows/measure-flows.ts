import { appendFileSync, cpSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { PROSA } from '../startup';
import { payment } from '../subject';
import type { FlowFigure, Race } from './race';

const QUEUED = 200_000;

/** Writes payments until the file has `bytes` or `most` lines, and gives their number. */
function writeLines(
  file: string,
  { bytes = Infinity, most = Infinity },
  change = (line: string): string => line,
): number {
  let count = 0;
  for (let written = 0; written < bytes && count < most;) {
    const lines = Array.from({ length: 10_000 }, () => `${change(JSON.stringify(payment(count++)))}\n`).join('');
    appendFileSync(file, lines);
    written += lines.length;
  }
  return count;
}

export function measureFlows({ file, node, peakOf, figure }: Race): FlowFigure[] {
  const flow = (words: string): string[] => [PROSA, 'flow', ...words.split(' ')];
  const lines = (what: string, target: string, name: string, change?: (line: string) => string): FlowFigure => {
    const count = writeLines(file(name), { bytes: 200e6 }, change);
    const ours = (): number => {
      const { seconds } = node(flow(`-i file:${name} -o file:out.jsonl -l fwd`));
      if (!readFileSync(file('out.jsonl')).equals(readFileSync(file(name))))
        throw new Error('The flow changed its lines');
      return count / seconds;
    };
    return figure(
      what,
      'lines/s',
      target,
      ours,
      () => count / node([join(__dirname, 'plain-lines.js'), name, 'out.jsonl']).seconds,
    );
  };
  const peak = (bytes: number): number => {
    writeLines(file('large.jsonl'), { bytes });
    const megabytes = peakOf(flow('-i file:large.jsonl -o file:out.jsonl -l fwd'));
    if (statSync(file('out.jsonl')).size !== statSync(file('large.jsonl')).size) throw new Error('The flow lost lines');
    rmSync(file('large.jsonl'));
    return megabytes;
  };
  const queued = (args: string[]): number => {
    rmSync(file('copy'), { recursive: true, force: true });
    cpSync(file('data'), file('copy'), { recursive: true });
    const { seconds } = node(args, 'copy');
    const { depth } = JSON.parse(node(flow('-i shm://bench/OUT -l stats'), 'copy').output) as { depth: number };
    if (depth !== QUEUED) throw new Error(`${depth} of ${QUEUED} messages arrived`);
    return QUEUED / seconds;
  };

  writeLines(file('queued.jsonl'), { most: QUEUED });
  node(flow('-i file:queued.jsonl -o shm://bench/IN'));
  return [
    lines('JSON Lines, against readline', '0.7 or more', 'plain.jsonl'),
    lines('The same with 12.50 kept on each line', 'none', 'decimals.jsonl', (line) =>
      line.replace(':1200,', ':12.50,'),
    ),
    figure(
      'Peak memory, 1 GB against 100 MB',
      'MB',
      '1.3 at most',
      () => peak(1e9),
      () => peak(100e6),
      1,
    ),
    figure(
      'shm to shm at -C 100, against bare SQLite',
      'messages/s',
      '0.5 or more',
      () => queued(flow('-i shm://bench/IN?mode=input -o shm://bench/OUT -l fwd -C 100')),
      () => queued([join(__dirname, 'bare-sqlite.js')]),
    ),
  ];
}
