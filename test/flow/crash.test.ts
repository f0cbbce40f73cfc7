import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { flowCommand } from '../support/flows';
import { folderWith, jsonLines } from '../support/programs';

jest.setTimeout(180_000);

/** Says when it has seen `AFTER` messages, so that the kill lands among the commits that follow. */
const script = `let seen = 0;
export default (data) => (++seen === Number(process.env.AFTER) && console.log('kill me'), data);`;

async function killRepeatedly(cwd: string, words: (run: number) => string, afters: number[]) {
  for (const [run, after] of afters.entries()) {
    const child = flowCommand(cwd, words(run), { AFTER: String(after) });
    await child.waitFor(/kill me/);
    child.signal('SIGKILL');
    expect(await child.exited).toBe('SIGKILL');
  }
  await flowCommand(cwd, words(afters.length)).succeeded();
}

it('moves 10,000 messages between two queues exactly once, and in order, through 20 kills', async () => {
  const numbers = [...Array(10_000).keys()];
  const cwd = folderWith({ 'in.jsonl': numbers.map((n) => `{"n":${n}}\n`).join(''), 'pass.js': script });
  await flowCommand(cwd, '-i file:in.jsonl -o shm://bank/IN').succeeded();
  const words = (run) =>
    `-i shm://bank/IN?mode=input -o shm://bank/OUT -l exe pass -C ${run === 20 ? 100 : [1, 7, 20][run % 3]}`;
  await killRepeatedly(
    cwd,
    words,
    Array.from({ length: 20 }, (_, run) => 1 + ((run * 37) % 100)),
  );
  expect(jsonLines(await flowCommand(cwd, '-i shm://bank/OUT').succeeded()).map(({ n }) => n)).toEqual(numbers);
  expect(await flowCommand(cwd, '-i shm://bank/IN').succeeded()).toBe('');
});

it('loses no file between two folders, and leaves none half written', async () => {
  const bodyOf = (n) => JSON.stringify({ n, padding: 'x'.repeat(50_000) });
  const names = [...Array(200).keys()];
  const cwd = folderWith({ 'pass.js': script, ...Object.fromEntries(names.map((n) => [`in/${n}.json`, bodyOf(n)])) });
  await killRepeatedly(cwd, () => '-i dir:in?mode=input -o dir:out -l exe! pass', [1, 4, 9, 2, 13]);
  const written = readdirSync(join(cwd, 'out')).map((name) => readFileSync(join(cwd, 'out', name), 'utf8'));
  expect(new Set(written)).toEqual(new Set(names.map(bodyOf)));
  expect(readdirSync(join(cwd, 'in')).filter((name) => name.endsWith('.json'))).toEqual([]);
});

it('takes each line of a followed file into a queue exactly once', async () => {
  const numbers = [...Array(3000).keys()];
  const cwd = folderWith({ 'in.jsonl': numbers.map((n) => `{"n":${n}}\n`).join(''), 'pass.js': script });
  const words = (run) => `-i file:in.jsonl?follow&timeout=0 -o shm://logs/OUT -l exe pass -C ${run < 3 ? 5 : 500}`;
  await killRepeatedly(cwd, words, [1, 33, 58]);
  expect(jsonLines(await flowCommand(cwd, '-i shm://logs/OUT').succeeded()).map(({ n }) => n)).toEqual(numbers);
});
