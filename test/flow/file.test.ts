import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describeEndpointConformance } from '@prosa/testing';
import { endpoints } from '../support/endpoints';
import { drain, message, never, scratch, texts } from './file-scratch';

const read = (path: string) => fs.readFileSync(path, 'utf8');
const onLinux = process.platform === 'linux' ? it : it.skip;

function fileWith(content: string | Buffer, name = 'a.jsonl'): string {
  const path = join(scratch(), name);
  fs.writeFileSync(path, content);
  return path;
}

describeEndpointConformance({
  name: 'file:',
  modes: ['shared-browser', 'consumer'],
  binary: false,
  place() {
    const url = `file:${join(scratch(), 'a.jsonl')}`;
    return { input: () => url, output: () => url };
  },
});

describe('file: as an input', () => {
  it('takes a path as it is written, or as a URL', async () => {
    const { input } = await endpoints();
    const path = fileWith('one\ntwo', '50% of #1.txt');
    for (const url of [`file:${path}`, pathToFileURL(path).href]) {
      const messages = await drain(await input(url));
      expect(texts(messages)).toEqual(['one', 'two']);
      expect(messages[1]?.attributes).toEqual({ MID: expect.any(String), FMT: 'TEXT', FILE: path, LINE: '2' });
    }
    await expect(input('file://data/a.txt')).rejects.toThrow('file:relative/path');
    await expect(input(`file:${path}x`)).rejects.toThrow('no such file');
    await expect(input(`file:${scratch()}`)).rejects.toThrow('use dir:');
  });

  it('gives every line of a file of many chunks', async () => {
    const lines = Array.from({ length: 30_000 }, (_, n) => `{"é":${n}}`);
    const { input } = await endpoints();
    expect(texts(await drain(await input(`file:${fileWith(lines.join('\n'))}`)))?.join()).toBe(lines.join());
  });

  it('gives other MIDs for a new file of the same name', async () => {
    const { input } = await endpoints();
    const path = fileWith('1\n');
    const [first] = await drain(await input(`file:${path}`));
    fs.writeFileSync(path, '22\n');
    expect((await drain(await input(`file:${path}`)))[0]?.attributes.MID).not.toBe(first?.attributes.MID);
  });

  it('removes a consumed file with its last acknowledgement, unless it has changed', async () => {
    const { input } = await endpoints();
    for (const changes of [false, true]) {
      const path = fileWith('1\n2\n');
      const file = await input(`file:${path}?mode=input`);
      await file.acknowledge?.((await file.receive(1, 0, never)) ?? []);
      const last = (await file.receive(1, 0, never)) ?? [];
      expect(fs.existsSync(path)).toBe(true);
      if (changes) fs.appendFileSync(path, '3\n');
      await file.acknowledge?.(last);
      expect(fs.existsSync(path)).toBe(changes);
    }
  });
});

describe('file: as an output', () => {
  it('replaces a file only for a repeatable flow, and only once it has something to write', async () => {
    const { output } = await endpoints();
    const cases: [string, object, string][] = [
      ['', { repeatable: true }, '2\n3\n'],
      ['', {}, '1\n2\n3\n'],
      ['?append=true', { repeatable: true }, '1\n2\n3\n'],
      ['?append=false', {}, '2\n3\n'],
      ['?append=false', { errors: true }, '1\n2\n3\n'],
    ];
    for (const [parameters, use, result] of cases) {
      const path = fileWith('1\n');
      const file = await output(`file:${path}${parameters}`, use);
      expect(read(path)).toBe('1\n');
      await file.send?.([message('2')]);
      await file.send?.([message('3')]);
      expect(read(path)).toBe(result);
    }
  });

  it('makes its folders, and makes the file again if it is moved away', async () => {
    const path = join(scratch(), 'a/b/c.jsonl');
    const file = await (await endpoints()).output(`file:${path}`);
    await file.send?.([message('1')]);
    fs.renameSync(path, `${path}.1`);
    await file.send?.([message('2')]);
    expect([read(`${path}.1`), read(path)]).toEqual(['1\n', '2\n']);
  });

  it('refuses the file that its flow reads, by any name', async () => {
    const { input, output } = await endpoints();
    const path = fileWith('1\n');
    fs.symlinkSync(path, `${path}.link`);
    const reading = await input(`file:${path}`);
    await expect(output(`file:${path}.link`, { repeatable: true })).rejects.toThrow('the flow reads');
    await reading.close();
    await output(`file:${path}`);
  });

  it('cuts a torn last line, and keeps a whole one that has no line break', async () => {
    const { output } = await endpoints();
    for (const [before, after] of [
      ['{"a":1}\n{"a":', '{"a":1}\n2\n'],
      ['{"a":1}', '{"a":1}\n2\n'],
      ['{"a', '2\n'],
    ] as const) {
      const path = fileWith(before);
      await (await output(`file:${path}`)).send?.([message('2')]);
      expect(read(path)).toBe(after);
    }
  });

  it('writes the title row of a CSV file once, over several runs', async () => {
    const { input, output } = await endpoints();
    const path = join(scratch(), 'out.csv');
    const rows = await drain(await input(`file:${fileWith('name,age\nAda,36\n', 'in.csv')}`));
    for (let run = 0; run < 2; run++) await (await output(`file:${path}`)).send?.(rows);
    expect(read(path).split(/\r?\n/)).toEqual(['name,age', 'Ada,36', 'Ada,36', '']);
  });

  onLinux('throws ENOSPC on a full device', async () => {
    const full = await (await endpoints()).output('file:/dev/full');
    await expect(full.send?.([message('1')])).rejects.toMatchObject({ code: 'ENOSPC' });
  });
});

describe('file: on pipes', () => {
  const program = (body: string) => `
    const { Injector, Proc } = require('@prosa/core'), flow = require('@prosa/flow');
    class Holder { constructor(injector) { this.injector = injector; } }
    Reflect.defineMetadata('design:paramtypes', [Injector], Holder);
    Proc({ name: 'holder' })(Holder);
    require('@prosa/testing').TestingModule.create({ procs: [Holder] }).start().then(async (app) => {
      const { injector } = app.get(Holder);
      try { ${body} } catch (error) { console.error(error.code ?? error); }
      await app.stop();
    });`;
  const copy = (to: string) =>
    program(`process.stdout.write('');
      const from = await flow.openInput(injector, 'file:stdin?format=TEXT'), to = await flow.openOutput(injector, '${to}');
      try { for (let some; (some = await from.receive(1000, 0, new AbortController().signal)); ) await to.send(some); }
      finally { from.close(); }`);
  const lines = `${'x'.repeat(99)}\n`.repeat(10_000);

  onLinux('carries more than a FIFO holds, waits for its reader, and ends with its writer', async () => {
    const { input, output } = await endpoints();
    const path = join(scratch(), 'pipe.txt');
    execFileSync('mkfifo', [path]);
    const to = await output(`file:${path}`);
    const sending = Promise.resolve(to.send?.(Array(3000).fill(message('x'.repeat(99), { FMT: 'TEXT' }))));
    const from = await input(`file:${path}`);
    expect([await from.receive(1, 0, AbortSignal.abort()), from.redelivers]).toEqual([[], undefined]);
    const [messages] = await Promise.all([drain(from), sending.then(() => to.close())]);
    expect(messages).toHaveLength(3000);
  });

  it('copies standard input to standard output, and throws EPIPE once its reader has left', async () => {
    const child = spawn(process.execPath, ['-e', copy('file:stdout')]);
    let [out, errors] = ['', ''];
    child.stderr.on('data', (chunk: Buffer) => (errors += chunk.toString()));
    child.stdout.on('data', (chunk: Buffer) => {
      out += chunk.toString();
      if (out.length >= lines.length) child.stdout.destroy().on('close', () => child.stdin.write('more\n'));
    });
    child.stdin.write(lines);
    await once(child, 'close');
    expect([out === lines, errors]).toEqual([true, 'EPIPE\n']);
  });

  onLinux('leaves no half message when a write fails', () => {
    const path = fileWith('first\n', 'a.txt');
    const shell = ['-c', 'ulimit -f 1; exec "$0" -e "$1"', process.execPath, copy(`file:${path}`)];
    const { stderr } = spawnSync('sh', shell, { input: lines.slice(0, 5000), encoding: 'utf8' });
    expect([stderr, read(path)]).toEqual(['EFBIG\n', 'first\n']);
  });

  it('shows attributes on stdout_fmt, also from a worker thread', () => {
    const inWorker = `new (require('node:worker_threads').Worker)(${JSON.stringify(copy('file:stdout_fmt'))}, { eval: true })`;
    const { stdout, stderr } = spawnSync(process.execPath, ['-e', inWorker], { input: 'hello\n', encoding: 'utf8' });
    expect([stderr, stdout]).toEqual(['', expect.stringMatching(/MID[^]*hello\n/)]);
  });
});
