import { appendFileSync, copyFileSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeEndpointConformance } from '@prosa/testing';
import { endpoints } from '../support/endpoints';
import { drain, never, scratch, texts } from './file-scratch';

describeEndpointConformance({
  name: 'file: with follow',
  modes: ['consumer'],
  binary: false,
  place() {
    const url = `file:${join(scratch(), 'a.jsonl')}`;
    return { input: () => `${url}?follow`, output: () => url };
  },
});

describe.each([
  ['while it runs', false],
  ['while it is down', true],
])('a followed file that changes %s', (_, restarts) => {
  async function following(name = 'app.log') {
    const { input, app } = await endpoints();
    const path = join(scratch(), name);
    let file = await input(`file:${path}?follow`);
    const next = async () => {
      if (restarts) await file.close();
      if (restarts) file = await input(`file:${path}?follow`);
      return drain(file);
    };
    return { app, path, next, lines: async () => texts(await next()) };
  }

  it('is waited for, and gives no half line', async () => {
    const { path, next, lines } = await following();
    expect(await lines()).toEqual([]);
    writeFileSync(path, 'one\n\ntwo\nthr');
    expect((await lines())?.filter(Boolean)).toEqual(['one', 'two']);
    appendFileSync(path, 'ee\n');
    expect((await next()).map(({ body, attributes }) => [body.toString(), attributes.LINE])).toEqual([['three', '4']]);
  });

  it('is finished before the files that came after it', async () => {
    const { path, lines } = await following();
    writeFileSync(`${path}.3`, 'older\n');
    utimesSync(`${path}.3`, 100, 100);
    writeFileSync(path, 'one\n');
    await lines();
    appendFileSync(path, 'two\n');
    renameSync(path, `${path}.2`);
    utimesSync(`${path}.2`, 200, 200);
    writeFileSync(`${path}.1`, 'three\n');
    writeFileSync(path, 'four\n');
    expect(await lines()).toEqual(['two', 'three', 'four']);
    expect(await lines()).toEqual([]);
  });

  it('is read on after a rotation until its writer has moved', async () => {
    const { path, lines } = await following();
    writeFileSync(path, 'one\n');
    await lines();
    renameSync(path, `${path}.1`);
    writeFileSync(path, '');
    expect(await lines()).toEqual([]);
    appendFileSync(`${path}.1`, 'two\n');
    appendFileSync(path, 'three\n');
    expect(await lines()).toEqual(['two', 'three']);
  });

  it('is finished from its copy when it is copied and cut', async () => {
    const { path, lines } = await following();
    writeFileSync(path, 'one\n');
    await lines();
    appendFileSync(path, 'two\n');
    copyFileSync(path, `${path}.1`);
    writeFileSync(path, 'three, which is longer\n');
    expect(await lines()).toEqual(['two', 'three, which is longer']);
    expect(await lines()).toEqual([]);
  });

  it('is read from its start, with new MIDs, when it is cut or replaced', async () => {
    const { path, next } = await following();
    writeFileSync(path, 'one\ntwo\n');
    const all = await next();
    writeFileSync(path, 'one\n');
    all.push(...(await next()));
    rmSync(path);
    writeFileSync(path, 'new\nlines\n');
    all.push(...(await next()));
    expect(texts(all)).toEqual(['one', 'two', 'one', 'new', 'lines']);
    expect(new Set(all.map(({ attributes }) => attributes.MID)).size).toBe(5);
  });

  it('fails the line that a rotation leaves open', async () => {
    const { path, next } = await following();
    writeFileSync(path, 'one\ntw');
    await next();
    renameSync(path, `${path}.1`);
    writeFileSync(path, 'three\n');
    expect((await next()).map(({ body, defect }) => [body.toString(), defect])).toEqual([
      ['tw', expect.stringContaining('rotated')],
      ['three', undefined],
    ]);
    expect(await next()).toEqual([]);
  });

  it('keeps the title row and the encoding of its start', async () => {
    const { path, next } = await following('a.csv');
    writeFileSync(path, Buffer.from('\ufeffname;note\nAda;"two\nlines"\n', 'utf16le'));
    expect(await next()).toHaveLength(1);
    appendFileSync(path, Buffer.from('Zoë;1\n', 'utf16le'));
    const rows = await next();
    expect([texts(rows), rows[0]?.attributes.LINE]).toEqual([[expect.stringMatching(/name.note\s+Zoë.1/)], '4']);
  });
});

it('keeps a position for each flow, and undoes it with its transaction', async () => {
  const { input } = await endpoints();
  const url = `file:${join(scratch(), 'app.log')}?follow`;
  writeFileSync(url.slice(5, -7), 'one\ntwo\n');
  const file = await input(url);
  await file.acknowledge?.((await file.receive(1, 0, never)) ?? []);
  const second = (await file.receive(1, 0, never)) ?? [];
  const failing = () => {
    void file.acknowledge?.(second);
    throw new Error('undone');
  };
  expect(() => file.store?.transaction(failing)).toThrow('undone');
  await file.close();
  expect(texts(await drain(await input(url)))).toEqual(['two']);
  expect(texts(await drain(await input(url, { flow: 'other' })))).toEqual(['one', 'two']);
});
