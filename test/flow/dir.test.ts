import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describeEndpointConformance } from '@prosa/testing';
import { endpoints } from '../support/endpoints';
import { drain, message, never, scratch, texts } from './file-scratch';

const list = (folder: string) => fs.readdirSync(folder).sort();

function folderWith(files: Record<string, string>): string {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(join(folder, name), content);
  return folder;
}

describeEndpointConformance({
  name: 'dir:',
  modes: ['shared-browser', 'consumer'],
  place() {
    const url = `dir:${scratch()}`;
    return { input: () => `${url}?settle=0`, output: () => url };
  },
});

describe('dir: as an input', () => {
  it('reads files in natural order, and leaves alone what is no message', async () => {
    const others = { '.hidden': 'x', 'a.tmp': 'x', 'b.txt~': 'x', 'c.error.json': 'x', 'empty.txt': '' };
    const folder = folderWith({ 'a10.txt': 'ten', 'a9.txt': 'nine', 'a01.txt': 'one\nmore', ...others });
    fs.mkdirSync(join(folder, 'sub'));
    const input = await (await endpoints()).input(`dir:${folder}?settle=0&mode=input`);
    expect(texts(await drain(input))).toEqual(['one', 'more', 'nine', 'ten']);
    expect(list(folder)).toEqual([...Object.keys(others), 'sub'].sort());
    expect(input.deadLetters).toBe(`dir:${join(folder, 'failed')}`);
  });

  it('removes a file only when all of its messages are acknowledged, in any order', async () => {
    const folder = folderWith({ 'a.txt': '1\n2\n' });
    const input = await (await endpoints()).input(`dir:${folder}?settle=0&mode=input`);
    const messages = await drain(input, { acknowledge: false });
    await input.acknowledge?.(messages.slice(1));
    expect(list(folder)).toEqual(['a.txt']);
    await input.acknowledge?.(messages.slice(0, 1));
    expect(list(folder)).toEqual([]);
  });

  it('does not take a file that changes before it has settled', async () => {
    const folder = folderWith({ 'a.txt': 'first', 'b.txt': 'ha' });
    const input = await (await endpoints()).input(`dir:${folder}?settle=20&mode=input`);
    await input.receive(1, 0, never);
    fs.appendFileSync(join(folder, 'b.txt'), 'lf and half');
    expect(texts(await input.receive(1, 4000, never))).toEqual(['half and half']);
  });

  (process.platform === 'linux' ? it : it.skip)(
    'gives a file to one consumer, and to another if that one leaves',
    async () => {
      const { input } = await endpoints();
      const url = `dir:${folderWith({ 'a.txt': 'a', 'b.txt': 'b' })}?settle=0&mode=input`;
      const [one, other] = [await input(url), await input(url)];
      expect(texts(await one.receive(1, 0, never))).toEqual(['a']);
      expect(texts(await drain(other))).toEqual(['b']);
      expect(await drain(one)).toEqual([]);
      await one.close();
      expect(texts(await drain(other))).toEqual(['a']);
    },
  );

  it('moves aside, whole, a file that it cannot read whole', async () => {
    const content = `short\n${'x'.repeat(100)}\n`;
    const folder = folderWith({ 'a.txt': content });
    const messages = await drain(await (await endpoints()).input(`dir:${folder}?settle=0&mode=input&maxSize=20`));
    expect(messages.map(({ defect }) => defect !== undefined)).toEqual([false, true]);
    expect([list(folder), fs.readFileSync(join(folder, 'failed/a.txt'), 'utf8')]).toEqual([['failed'], content]);
  });
});

describe('dir: as an output', () => {
  it('fills its pattern, and never overwrites', async () => {
    const { output } = await endpoints();
    const folder = scratch();
    for (const body of ['1', '2', '3']) {
      await (await output(`dir:${folder}/\${ID}.\${COUNT}.out`, { flow: 'copy' })).send?.([message(body)]);
    }
    const contents = list(folder).map((name) => [name, fs.readFileSync(join(folder, name), 'utf8').trim()]);
    expect(Object.fromEntries(contents)).toEqual({ 'copy.1.out': '1', 'copy.1_2.out': '2', 'copy.1_3.out': '3' });
    await expect(output(`dir:${folder}/\${NAME}`)).rejects.toThrow('unknown placeholder ${NAME}');
  });

  it('writes a row of CSV as a table of its own', async () => {
    const { input, output } = await endpoints();
    const folder = scratch();
    const rows = await drain(await input(`dir:${folderWith({ 'a.csv': 'name;age\nAda;36\n' })}?settle=0`));
    await (await output(`dir:${folder}/\${COUNT}.csv`)).send?.(rows);
    expect(fs.readFileSync(join(folder, '1.csv'), 'utf8')).toBe('name;age\nAda;36\n');
  });

  it('keeps every MID inside its folder, and in sight of an input', async () => {
    const { input, output } = await endpoints();
    const parent = scratch();
    const ids = ['../up', '..', '.', '', '/a/b', 'a.tmp', 'é'.repeat(300), '${PID}', 'same', 'same'];
    await (await output(`dir:${parent}/out/\${MID}`)).send?.(ids.map((MID) => message('1', { MID })));
    expect(list(parent)).toEqual(['out']);
    expect(await drain(await input(`dir:${parent}/out?settle=0`))).toHaveLength(ids.length);
  });

  it('removes what a dead writer left, and not what a live one writes', async () => {
    const { output } = await endpoints();
    const folder = scratch();
    const watcher = fs.watch(folder);
    const seen = new Promise<string>((resolve) => watcher.once('change', (_, name) => resolve(String(name))));
    await (await output(`dir:${folder}/\${MID}`)).send?.([message('1')]);
    const live = await seen.finally(() => watcher.close());
    const dead = live.replace(`-${process.pid}-`, `-${spawnSync(process.execPath, ['-v']).pid}-`);
    for (const name of [live, dead]) fs.writeFileSync(join(folder, name), 'half');
    await output(`dir:${folder}`);
    expect(list(folder)).toEqual([live, 'id']);
  });

  it('refuses the folder that its flow reads', async () => {
    const { input, output } = await endpoints();
    const folder = scratch();
    await input(`dir:${folder}`);
    await expect(output(`dir:${folder}/\${MID}`)).rejects.toThrow('the flow reads');
    await expect(output(`file:${folder}/all.jsonl`)).rejects.toThrow('the flow reads');
    await output(`dir:${folder}/failed`);
  });

  it('keeps failed messages so that they can be replayed as they came', async () => {
    const { input, output } = await endpoints();
    const folder = scratch();
    const body = Buffer.from('two\nlines \xff', 'latin1');
    const failed = await output(`dir:${folder}/\${MID}.txt`, { errors: true });
    await failed.send?.([
      message(body, { TYPE: 'order', ERROR_STEP: 'logic' }),
      message('part', { ERROR_STEP: 'receive', ERROR_CAUSE: 'too long' }),
    ]);
    expect(failed.keepsAttributes).toBe(true);
    expect(JSON.parse(fs.readFileSync(join(folder, 'id.txt.error.json'), 'utf8'))).toMatchObject({ version: 1 });
    const [whole, part] = await drain(await input(`dir:${folder}?settle=0&mode=input`));
    expect(body.equals(Buffer.from(whole?.body ?? ''))).toBe(true);
    expect(whole?.attributes).toEqual({ MID: 'id', FMT: 'JSONL', TYPE: 'order', FILE: join(folder, 'id.txt') });
    expect([whole?.defect, part?.defect, list(folder)]).toEqual([undefined, 'too long', []]);
  });
});
