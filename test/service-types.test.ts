import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { checkout } from './support/checkout';
import { compilerOptions } from './support/consumer';
import { folderWith } from './support/programs';

const HEAD = `
import { answer, type Application, defineService, ProcContext, Service } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { SimpleStringTvf, Tag, tvf, TypedTvf } from '@prosa/tvf';
class Ask { @Tag(4) amount!: number; }
class Reply { @Tag(39) code!: string; }
const Pay = defineService('PAY', Ask, Reply);
const Raw = defineService('RAW', TypedTvf, TypedTvf);
declare const app: Application, ctx: ProcContext, module: TestingModule;`.split('\n');

const RIGHT = [
  `app.request(Pay, { amount: 1 }).then(({ code }) => code.length);`,
  `app.request('PAY', tvf({ 4: 1 })).then((reply) => reply.getString(39));`,
  `app.request(Raw, new SimpleStringTvf());`,
  `ctx.serve(Pay).pipe(answer(async ({ amount }, msg) => (amount > 0 ? msg.request(Pay, { amount }) : { code: '00' })));`,
  `@Service(Pay) class Right { handle({ amount }: Ask) { return { code: String(amount) }; } }`,
  `module.mockService(Pay, ({ amount }) => ({ code: amount.toFixed() }));`,
];
const WRONG = [
  `app.request(Pay, { amount: '1' });`,
  `app.request(Pay, {});`,
  `app.request(Pay, tvf({ 4: 1 }));`,
  `app.request('PAY', { amount: 1 });`,
  `app.request(Pay, { amount: 1 }).then(({ amount }) => amount);`,
  `ctx.send(Pay, { code: '00' });`,
  `ctx.serve(Pay).pipe(answer(() => ({ code: 0 })));`,
  `ctx.serve(Pay).subscribe((msg) => msg.reply({ amount: 1 }));`,
  `@Service(Pay) class WrongReply { handle() { return { code: 0 }; } }`,
  `@Service(Pay) class WrongAsk { handle(reply: Reply) { return reply; } }`,
  `@Service(Pay) class NoHandle {}`,
  `module.mockService(Pay, (ask) => ask);`,
];

it('makes the wrong type for a service a compile error, and accepts the right one', () => {
  const lines = [...HEAD, ...RIGHT, ...WRONG];
  const folder = folderWith({ 'program.ts': lines.join('\n') });
  symlinkSync(join(checkout, 'node_modules'), join(folder, 'node_modules'));
  const { options } = ts.convertCompilerOptionsFromJson({ ...compilerOptions, skipLibCheck: true }, folder);
  const refused = ts
    .getPreEmitDiagnostics(ts.createProgram([join(folder, 'program.ts')], options))
    .map(({ file, start }) => lines[file.getLineAndCharacterOfPosition(start).line]);
  expect([...new Set(refused)]).toEqual(WRONG);
});
