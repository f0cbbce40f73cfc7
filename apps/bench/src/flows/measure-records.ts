import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROSA } from '../startup';
import { accessLine, FIELDS, PATTERN } from './access-log';
import type { FlowFigure, Race } from './race';

const LINES = 1_000_000;
/** Every line starts with its `record_id`, which is random. */
const ID_LENGTH = '{"record_id":"00000000-0000-0000-0000-000000000000"'.length;

function writeLog(file: string, count: number): void {
  for (let first = 0; first < count; first += 10_000)
    appendFileSync(file, Array.from({ length: 10_000 }, (_, index) => `${accessLine(first + index)}\n`).join(''));
}

function digestWithoutIds(file: string): string {
  const [bytes, hash] = [readFileSync(file), createHash('sha1')];
  for (let start = 0, end = bytes.indexOf(10); end >= 0; start = end + 1, end = bytes.indexOf(10, start))
    hash.update(bytes.subarray(start + ID_LENGTH, end + 1));
  return hash.digest('hex');
}

export function measureRecords({ file, node, peakOf, figure }: Race): FlowFigure[] {
  const configuration = { 'record.type': 'apache_log', 'value.regex': PATTERN, 'value.fields': FIELDS };
  writeFileSync(file('job.json'), JSON.stringify([{ component: 'SplitText', configuration }]));
  writeLog(file('access.log'), LINES);
  writeLog(file('large.log'), 5 * LINES);
  const job = (log: string, ...flags: string[]): string[] => [
    PROSA,
    'job',
    'job.json',
    '-i',
    `file:${log}`,
    '-o',
    'file:out.jsonl',
    ...flags,
  ];
  let expected: string | undefined;
  const rate = (args: string[]) => (): number => {
    rmSync(file('out.jsonl'), { force: true });
    const { seconds } = node(args);
    const digest = digestWithoutIds(file('out.jsonl'));
    if (digest !== (expected ??= digest)) throw new Error('The job and the script wrote different records');
    return LINES / seconds;
  };
  const script = rate([join(__dirname, 'plain-access-log.js'), 'access.log', 'out.jsonl']);
  return [
    figure('SplitText, against readline and a regex', 'lines/s', '0.7 or more', rate(job('access.log')), script),
    figure('The same at -T 2', 'lines/s', 'none', rate(job('access.log', '-T', '2')), script),
    figure(
      'Peak memory, 5 million lines against 1',
      'MB',
      '1.3 at most',
      () => peakOf(job('large.log')),
      () => peakOf(job('access.log')),
      1,
    ),
  ];
}
