import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { Service } from '@prosa/core';
import { ComponentFactory, DataRecord, PropertyDescriptor, RecordProcessor, SplitText } from '@prosa/flow';
import { AvroRecordValidator, TestRunner } from '@prosa/testing';
import { folderWith } from '../support/programs';

const splitter = () =>
  TestRunner.for(SplitText).setProperty(SplitText.VALUE_REGEX, '(\\w+)=(\\d+)').setProperty('value.fields', 'name,n');
const schemaOf = (type: string) => JSON.stringify({ type: 'record', name: 'r', fields: [{ name: 'n', type }] });

it('takes lines, records and streams, in order', async () => {
  const file = join(folderWith({ 'a.log': '\ufeffd=4\r\ne=5' }), 'a.log');
  const record = new DataRecord().setStringField('record_value', 'c=3');
  const runner = await splitter().enqueue(['a=1\nb=2'], record, createReadStream(file)).run();
  expect(runner.getOutputRecords().map((each) => each.getField('n').asInteger())).toEqual([1, 2, 3, 4, 5]);
  expect(record.size()).toBe(1);
  await expect(runner.enqueue(createReadStream(`${file}.absent`)).run()).rejects.toThrow('ENOENT');
});

it('clears outputs, and leaves inputs', async () => {
  const runner = await splitter().enqueue('a=1').run();
  runner.enqueue('b=2').clearQueues();
  expect(() => runner.assertAllInputRecordsProcessed()).toThrow('still enqueued');
  (await runner.run()).assertAllInputRecordsProcessed().assertOutputRecordsCount(1);
});

it("has assertions that fail, and print the records' errors", async () => {
  const runner = await splitter().enqueue('a=1', '?', '!').run();
  const [good, bad] = runner.assertOutputRecordsCount(1).assertOutputErrorCount(2).getOutputRecords();
  const errors = /Errors:\n {2}regex_matching_error/;
  expect(() => runner.assertOutputRecordsCount(3)).toThrow(
    /Expected 3 good records, and there are 1\.\n.*\n.*\(2 records\)/,
  );
  expect(() => runner.assertOutputErrorCount(0)).toThrow(errors);
  expect(() => bad.assertFieldExists('n')).toThrow(errors);
  expect(() => runner.assertNotValid()).toThrow('is valid');
  expect(() => runner.assertAllRecords(new AvroRecordValidator(schemaOf('string')))).toThrow(
    'Output record 2: n has no value',
  );
  good
    .assertFieldEquals('n', '1')
    .assertFieldNotExists('x')
    .assertRecordSizeEquals(3)
    .assertFieldEquals('record_time', BigInt(good.getTime()));
  expect(() => good.assertFieldEquals('n', 1)).toThrow("n is '1', not 1.");
  expect(() => good.assertFieldNotExists('n')).toThrow('has the field n');
  expect(() => good.assertRecordSizeEquals(2)).toThrow('3 fields, not 2: record_value, name, n');
  expect(() => new AvroRecordValidator(schemaOf('int')).assertRecord(good)).toThrow('n is of the type string');
  await expect(runner.removeProperty('value.fields').run()).rejects.toThrow('value.fields: is required');
});

describe("a user's processor", () => {
  @Service()
  class Rates {
    of = (n: number) => n * 2;
  }

  @RecordProcessor({ name: 'Convert', dynamic: true })
  class Convert {
    static readonly KEY = new PropertyDescriptor({
      name: 'api.key',
      description: 'A key.',
      sensitive: true,
      validators: [(key) => (key.length < 9 ? `${key} is short` : undefined)],
    });
    constructor(private readonly rates: Rates) {}

    async process(context, records: DataRecord[]) {
      const name = context.getDynamicProperties().get('into');
      return records
        .splice(0)
        .map((record) => record.setField(name, 'int', this.rates.of(record.requireField('record_value').asInteger())));
    }
  }

  it('gets what it injects, and a throw fails its whole batch', async () => {
    const runner = TestRunner.for(Convert, { providers: [Rates] }).setProperty('into', 'twice');
    (await runner.enqueue('4').run()).getOutputRecords()[0].assertFieldEquals('twice', 8);
    (await runner.clearQueues().enqueue('1', 'x', '3').run()).assertOutputRecordsCount(0).assertOutputErrorCount(3);
    expect(runner.getErrorRecords()[0].getErrors()).toEqual([
      'conversion_error: record_value is not an int (this failed a batch of 3)',
    ]);
  });

  it('is refused with the way out, and with no secret', async () => {
    await expect(ComponentFactory.create({ component: Convert })).rejects.toThrow(
      'Give ComponentFactory.create an Injector',
    );
    await expect(
      ComponentFactory.create({ component: 'a.b.Convert', configuration: { 'api.key': 'hunter2' } }),
    ).rejects.toThrow('api.key: *** is short.');
    await expect(TestRunner.for(Convert).run()).rejects.toThrow(/Rates/);
  });
});

it('takes the records of a list as they are when it is enqueued', async () => {
  const record = new DataRecord().setStringField('record_value', 'a=1');
  const runner = splitter().enqueue([record]);
  await runner.enqueue([record.setStringField('record_value', 'a=2')]).run();
  expect(runner.getOutputRecords().map((each) => each.getField('n').asInteger())).toEqual([1, 2]);
});

it('tells how to enqueue a plain object', () => {
  expect(() => splitter().enqueue([{ n: 1 }] as never)).toThrow('use DataRecord.fromJSON');
});
