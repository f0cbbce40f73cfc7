import { join } from 'node:path';
import { writeFile } from './checkout';

/** The compiler options of a project that uses ProSA. */
export const compilerOptions = {
  target: 'ES2022',
  module: 'node16',
  types: ['node'],
  strict: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

// It is compiled twice, as CommonJS and as ESM. The rule and the operator come from the consumer's own imports.
const program = `
import { BuiltinsModule, StubProc } from '@prosa/builtins';
import { answer, defineService, Module, Proc, ProcContext, ProsaFactory, ServiceError } from '@prosa/core';
import { FlowModule } from '@prosa/flow';
import { TestingModule } from '@prosa/testing';
import { Tag, tvf } from '@prosa/tvf';
import { Min } from 'class-validator';
import { tap, type Observable } from 'rxjs';

class Amount {
  @Tag(4) @Min(1) value!: number;
}
const Double = defineService('DOUBLE', Amount, Amount);

@Proc({ name: 'doubler' })
class Doubler {
  constructor(private readonly ctx: ProcContext) {}
  run(): Observable<unknown> {
    return this.ctx.serve(Double).pipe(
      tap(() => console.log('tapped')),
      answer((amount) => ({ value: amount.value * 2 })),
    );
  }
}

@Module({ imports: [BuiltinsModule, FlowModule], procs: [Doubler, { name: 'stub-1', proc: StubProc }] })
class AppModule {}

async function main(): Promise<void> {
  const config = { 'stub-1': { service_names: ['ECHO'] } };
  const app = await ProsaFactory.create(AppModule, { config });
  await app.start();
  console.log('echoed ' + (await app.request('ECHO', tvf({ 1: 'hello' }))).getString(1));
  console.log('doubled ' + (await app.request(Double, { value: 21 })).value);
  await app.request(Double, { value: 0 }).catch((error: unknown) => {
    if (error instanceof ServiceError) console.log('refused ' + error.kind);
  });
  await app.stop();

  const tested = await TestingModule.create(AppModule).withConfig(config).start();
  console.log('tested ' + (await tested.request(Double, { value: 2 })).value);
  await tested.stop();
}
void main();
`;

/** What the program prints, in this order. */
export const programOutput = /^echoed hello$.*^tapped$.*^doubled 42$.*^refused protocol$.*^tested 4$/ms;

const config = `
name: my-first-prosa
observability: { level: debug }
request_timeout: 10s
shutdown_timeout: 10s
stub-1:
  proc: stub
  adaptor: StubParotAdaptor
  service_names: [TEST_SERVICE]
inj-1:
  proc: inj
  service_name: TEST_SERVICE
  max_speed: 10
`;

/** Lays out a user's project, with nothing installed yet. */
export function writeConsumer(folder: string): void {
  writeFile(join(folder, 'package.json'), { name: 'consumer', private: true });
  writeFile(join(folder, 'tsconfig.json'), { compilerOptions: { ...compilerOptions, skipLibCheck: false } });
  writeFile(join(folder, 'program.cts'), program);
  writeFile(join(folder, 'program.mts'), program);
  writeFile(join(folder, 'my config.yml'), config);
  // npx puts npm and a shell between a test and the command, so the command has to say which process it is.
  writeFile(
    join(folder, 'print-pid.js'),
    `if (/prosa(\\.js)?$/.test(process.argv[1])) console.log('pid ' + process.pid);`,
  );
}
