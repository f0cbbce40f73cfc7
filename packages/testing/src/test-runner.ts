import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { types } from 'node:util';
import {
  type Class,
  ConfigError,
  type Handler,
  Injector,
  type LogRecord,
  Module,
  type ModuleMetadata,
  Proc,
  type RequestOf,
  type ResponseOf,
  type ServiceRef,
} from '@prosa/core';
import { ComponentFactory, DataRecord, type ProcessorDefinition, type PropertyDescriptor } from '@prosa/flow';
import { failWith, MockRecord, type RecordValidator } from './mock-record';
import { TestingModule } from './testing-module';

/** A record, text whose lines each become a `record_value`, a list of either, or a stream of such text in UTF-8. */
export type RecordSource = DataRecord | string | Iterable<DataRecord | string> | AsyncIterable<string | Uint8Array>;

/** Tests one record processor. Each `run` makes a new instance, in an application of its own. */
export class TestRunner {
  private readonly configuration = new Map<string, string | number | boolean>();
  private readonly module: TestingModule;
  private waiting: RecordSource[] = [];
  private outputs: MockRecord[] = [];
  private injector: Injector | undefined = undefined;
  private lines: readonly LogRecord[] = [];

  private constructor(
    private readonly component: ProcessorDefinition['component'],
    module: Class | ModuleMetadata,
  ) {
    const lend = (injector: Injector): void => void (this.injector = injector);
    @Proc({ name: 'test-runner' })
    class Host {
      constructor(private readonly injector: Injector) {}

      onStart(): void {
        lend(this.injector);
      }
    }
    @Module(typeof module === 'object' ? module : { imports: [module] })
    class Given {}
    this.module = TestingModule.create({ imports: [Given], procs: [Host] });
  }

  /** `module`, or its metadata, provides what the processor injects and the services that it calls. */
  static for(component: ProcessorDefinition['component'], module: Class | ModuleMetadata = {}): TestRunner {
    return new TestRunner(component, module);
  }

  /** What the last run logged. */
  get logs(): readonly LogRecord[] {
    return this.lines;
  }

  setProperty(property: PropertyDescriptor | string, value: string | number | boolean): this {
    this.configuration.set(nameOf(property), value);
    return this;
  }

  removeProperty(property: PropertyDescriptor | string): this {
    this.configuration.delete(nameOf(property));
    return this;
  }

  /** Answers a service with a function, as `TestingModule` does. */
  mockService<S extends ServiceRef>(service: S, handler: Handler<RequestOf<S>, ResponseOf<S>>): this {
    this.module.mockService(service, handler);
    return this;
  }

  assertValid(): this {
    const problems = ComponentFactory.validate(this.definition());
    return problems.length === 0
      ? this
      : failWith(`The configuration is not valid:\n${new ConfigError(problems).message}`, []);
  }

  assertNotValid(): this {
    return ComponentFactory.validate(this.definition()).length > 0 ? this : failWith('The configuration is valid.', []);
  }

  /** Adds to the next run's batch. The processor gets copies of records. */
  enqueue(...sources: RecordSource[]): this {
    for (const source of sources) {
      // The error of a stream is for `run` to throw.
      if (source instanceof Readable) source.on('error', () => undefined);
      this.waiting.push(snapshotOf(source));
    }
    return this;
  }

  /** Gives all that is enqueued to the processor, as one batch. It rejects if the configuration is wrong, or `init` throws. */
  async run(): Promise<this> {
    this.assertValid();
    const app = await this.module.start();
    this.lines = app.logs;
    try {
      const processor = await ComponentFactory.create(this.definition(), this.injector);
      try {
        const records: DataRecord[] = [];
        for (const source of this.waiting.splice(0)) for await (const record of recordsIn(source)) records.push(record);
        this.outputs = this.outputs.concat((await processor.process(records)).map((record) => MockRecord.of(record)));
      } finally {
        await processor.close();
      }
    } finally {
      await app.stop();
    }
    return this;
  }

  /** Forgets the outputs. What is enqueued stays. */
  clearQueues(): this {
    this.outputs = [];
    return this;
  }

  /** All that came out since `clearQueues`, in order, the failed records too. */
  getOutputRecords(): MockRecord[] {
    return [...this.outputs];
  }

  getErrorRecords(): MockRecord[] {
    return this.outputs.filter((record) => record.hasErrors());
  }

  assertAllInputRecordsProcessed(): this {
    return this.waiting.length === 0
      ? this
      : failWith('Some input is still enqueued. Await run() first.', this.outputs);
  }

  /** Counts those that have not failed. */
  assertOutputRecordsCount(count: number): this {
    return this.assertCount('good', this.outputs.length - this.getErrorRecords().length, count);
  }

  assertOutputErrorCount(count: number): this {
    return this.assertCount('failed', this.getErrorRecords().length, count);
  }

  /** Checks every output record, the failed ones too. */
  assertAllRecords(validator: RecordValidator): this {
    this.outputs.forEach((record, index) => {
      try {
        validator.assertRecord(record);
      } catch (error) {
        failWith(`Output record ${index + 1}: ${(error as Error).message}`, [record]);
      }
    });
    return this;
  }

  private assertCount(what: string, found: number, expected: number): this {
    return found === expected
      ? this
      : failWith(`Expected ${expected} ${what} records, and there are ${found}.`, this.outputs);
  }

  private definition(): ProcessorDefinition {
    return { component: this.component, configuration: Object.fromEntries(this.configuration) };
  }
}

function nameOf(property: PropertyDescriptor | string): string {
  return typeof property === 'string' ? property : property.name;
}

function holding(line: string): DataRecord {
  return new DataRecord().setStringField('record_value', line.replace(/^\ufeff/, ''));
}

/** What the test does to its records and lists afterwards does not reach the run. */
function snapshotOf(source: RecordSource): RecordSource {
  if (source instanceof DataRecord) return source.clone();
  if (typeof source === 'string') return source;
  if (types.isUint8Array(source)) return Buffer.from(source).toString();
  if (Symbol.iterator in Object(source))
    return Array.from(source as Iterable<RecordSource>, snapshotOf) as (DataRecord | string)[];
  if (Symbol.asyncIterator in Object(source)) return source;
  throw new TypeError(
    'enqueue takes records, text, lists of them, or a stream. For an object, use DataRecord.fromJSON.',
  );
}

async function* recordsIn(source: RecordSource): AsyncGenerator<DataRecord> {
  if (source instanceof DataRecord) yield source;
  else if (typeof source === 'string')
    yield* source
      .replace(/\r?\n$/, '')
      .split(/\r?\n/)
      .map(holding);
  else if (Symbol.iterator in source) for (const item of source) yield* recordsIn(item);
  else
    for await (const line of createInterface({ input: Readable.from(source), crlfDelay: Infinity }))
      yield holding(line);
}
