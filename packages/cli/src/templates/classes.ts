import { internal } from '@prosa/core';

/** One name, as a class, a file and a service write it. */
export interface Names {
  readonly pascal: string;
  readonly kebab: string;
  readonly upper: string;
}

export interface Template {
  readonly source: string;
  readonly test: string;
}

export function namesOf(name: string): Names {
  const words = internal.snakeCase(name).split('_').filter(Boolean);
  const pascal = words.map((word) => word.slice(0, 1).toUpperCase() + word.slice(1)).join('');
  return { pascal, kebab: words.join('-'), upper: words.join('_').toUpperCase() };
}

export function serviceTemplate({ pascal, kebab, upper }: Names): Template {
  return {
    source: `import { defineService, Service } from '@prosa/core';
import { Tag } from '@prosa/tvf';
import { IsNotEmpty } from 'class-validator';

export class ${pascal}Request {
  @Tag(1) @IsNotEmpty() name!: string;
}

export class ${pascal}Response {
  @Tag(2) text!: string;
}

export const ${pascal}Call = defineService('${upper}', ${pascal}Request, ${pascal}Response);

@Service(${pascal}Call)
export class ${pascal} {
  handle({ name }: ${pascal}Request): ${pascal}Response {
    return { text: \`Hello, \${name}\` };
  }
}
`,
    test: `import { type TestingApp, TestingModule } from '@prosa/testing';
import { ${pascal}, ${pascal}Call } from './${kebab}';

let app: TestingApp;
beforeEach(async () => (app = await TestingModule.create({ providers: [${pascal}] }).start()));
afterEach(() => app.stop());

it('answers', async () => {
  expect(await app.request(${pascal}Call, { name: 'world' })).toEqual({ text: 'Hello, world' });
});

it('never sees a request that breaks its contract', async () => {
  await expect(app.request(${pascal}Call, { name: '' })).rejects.toMatchObject({ kind: 'protocol', delivered: false });
});
`,
  };
}

export function procTemplate({ pascal, kebab, upper }: Names): Template {
  return {
    source: `import { answer, Proc, ProcContext, ProcSettings } from '@prosa/core';
import { IsNotEmpty } from 'class-validator';
import type { Observable } from 'rxjs';

export class ${pascal}Settings extends ProcSettings {
  /** \`service_name\` in a file. */
  @IsNotEmpty() serviceName: string = '${upper}';
}

@Proc({ name: '${kebab}', settings: ${pascal}Settings })
export class ${pascal} {
  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: ${pascal}Settings,
  ) {}

  run(): Observable<unknown> {
    return this.ctx.serve(this.settings.serviceName).pipe(answer((request) => request.putString(2, this.ctx.name)));
  }
}
`,
    test: `import { TestingModule } from '@prosa/testing';
import { tvf } from '@prosa/tvf';
import { ${pascal} } from './${kebab}';

it('answers the service that its section names', async () => {
  const app = await TestingModule.create({ providers: [${pascal}] })
    .withConfig({ first: { proc: '${kebab}', service_name: 'PING' } })
    .start();
  const response = await app.request('PING', tvf({ 1: 'hello' })).finally(() => app.stop());
  expect(response).toEqual(tvf({ 1: 'hello', 2: 'first' }));
});
`,
  };
}

export function recordProcessorTemplate({ pascal, kebab }: Names): Template {
  return {
    source: `import { type DataRecord, type ProcessContext, PropertyDescriptor, RecordProcessor } from '@prosa/flow';

@RecordProcessor({ name: '${pascal}', description: 'Puts a field in capitals.' })
export class ${pascal} {
  static readonly FIELD = new PropertyDescriptor({ name: 'field', description: 'Its name.', required: true });

  processRecord(context: ProcessContext, record: DataRecord): void {
    const name = context.getProperty(${pascal}.FIELD).asString();
    record.setStringField(name, record.requireField(name).asString().toUpperCase());
  }
}
`,
    test: `import { DataRecord } from '@prosa/flow';
import { TestRunner } from '@prosa/testing';
import { ${pascal} } from './${kebab}';

it('changes its field, and fails a record that lacks it', async () => {
  const runner = TestRunner.for(${pascal}).setProperty(${pascal}.FIELD, 'city');
  await runner.enqueue([new DataRecord().setStringField('city', 'lyon'), new DataRecord()]).run();
  runner.assertOutputErrorCount(1);
  runner.getOutputRecords()[0].assertFieldEquals('city', 'LYON');
});
`,
  };
}
