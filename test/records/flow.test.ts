import { Service, ServiceError } from '@prosa/core';
import { ControllerService, DataRecord, PropertyDescriptor, RecordProcessor } from '@prosa/flow';
import { tvf } from '@prosa/tvf';
import { runFlow } from '../support/flows';
import { events, place } from '../support/memory-scheme';

const script = (code: string) => ({ component: 'Script', configuration: { 'script.code': code } });
const recordsAt = (name: string) => place(name).bodies.map((body) => JSON.parse(body));
const idsAt = (name: string) => place(name).messages.map(({ attributes }) => attributes.MID);

/** A step that gives its batch to a function. */
function batch(work: (records: DataRecord[], context) => any) {
  @RecordProcessor({ name: 'Inline' })
  class _Inline {
    process = (context, records) => work(records, context);
  }
  return { component: 'Inline' };
}

it('sends good records to the output and failed ones to the error output only, before it acknowledges', async () => {
  place('in').put({ n: '1' }, { n: 'x' }, '{"n":', [{ n: '2' }, { n: '3' }, { n: 'y' }]);
  const seen = [];
  const processors = [
    { processor: 'numbers', component: 'ConvertFieldsType', configuration: { n: 'int' } },
    batch((records) => (seen.push(records.length), records)),
  ];
  const { state, failed, log } = await runFlow({ processors, error: 'mem:err', commit_count: 10 });
  expect([state, failed, seen]).toEqual(['stopped', 3, [3]]);
  expect(recordsAt('out').map(({ n }) => n)).toEqual([1, 2, 3]);
  expect(idsAt('out')).toEqual(['m1', 'm4', 'm4.2']);
  expect(recordsAt('err')).toMatchObject([
    { n: 'x', record_errors: ['conversion_error: n is not an int'], record_source: '{"n":"x"}' },
    { record_value: '{"n":', record_errors: [expect.stringMatching(/^parse_error/)] },
    { n: 'y' },
  ]);
  expect(place('err').messages[0].attributes).toMatchObject({
    ERROR_CAUSE: 'numbers: conversion_error: n is not an int',
    ERROR_DELIVERED: 'false',
  });
  expect(events.at(-1)).toBe('ack m1,m2,m3,m4');
  expect(log).toContain('Message m2 failed at logic: numbers');
});

it('fails a batch that throws, never runs it again, and goes on', async () => {
  place('in').put({ n: 1 }, { n: 2 }, { n: 3 });
  const work = jest.fn((records) => (records.length === 2 ? Promise.reject(new Error('no luck')) : records));
  const { state } = await runFlow({ processors: [batch(work)], commit_count: 2 });
  expect([state, work.mock.calls.length, idsAt('out'), idsAt('in.dead'), idsAt('in')]).toEqual([
    'crashed',
    2,
    ['m3'],
    ['m1', 'm2'],
    [],
  ]);
});

it('keeps the order that a processor gives, and gives no two records one MID', async () => {
  place('in').put({ n: 1 }, { n: 2 }, { n: 3 });
  await runFlow({
    processors: [batch((records) => [...records.toReversed(), new DataRecord().setFields({ n: 6 })])],
    commit_count: 3,
    outputs: { copy: 'mem:copy' },
  });
  expect(recordsAt('out').map(({ n }) => n)).toEqual([3, 2, 1, 6]);
  expect(idsAt('out')).toEqual(['m3', 'm2', 'm1', expect.stringMatching(/^.{36}$/)]);
  expect(place('copy').bodies).toEqual(place('out').bodies);
});

it('fails alone a record that cannot be written, or that the output refuses', async () => {
  place('in').put([{ n: 1 }, { n: 'too long' }, { n: 0 }, { n: 4 }]);
  await runFlow({
    processors: [script("if (record.getField('n').rawValue === 0) record.setField('n', 'double', NaN)")],
    error: 'mem:err',
  });
  expect(recordsAt('out').map(({ n }) => n)).toEqual([1, 4]);
  expect(recordsAt('err')).toMatchObject([
    { record_errors: [expect.stringContaining('NaN')], record_source: expect.stringContaining('{"n":0}') },
    { n: 'too long' },
  ]);
});

it('repeats a send that was not delivered, and not the chain', async () => {
  place('in').put({ n: 1 });
  const work = jest.fn((records) => records);
  place('out').respond = jest
    .fn()
    .mockRejectedValueOnce(new ServiceError('unreachable', 'away', { delivered: false }))
    .mockResolvedValue(undefined);
  expect(await runFlow({ processors: [batch(work)], output: 'mem:out?mode=requester' })).toMatchObject({
    done: 1,
    failed: 0,
  });
  expect([work.mock.calls.length, jest.mocked(place('out').respond).mock.calls.length]).toEqual([1, 2]);
});

it('says of a failed record whether a request may have run', async () => {
  @Service('DEBIT')
  class Debit {
    handle = () => tvf({ 1: 'ok' });
  }
  place('in').put({ n: 'x' }, { n: 1 });
  const processors = [
    { component: 'ConvertFieldsType', configuration: { n: 'int' } },
    { component: 'CallService', configuration: { 'service.name': 'DEBIT', 'request.fields': '1=n' } },
    script('throw new Error()'),
  ];
  await runFlow({ processors, error: 'mem:err', commit_count: 2 }, { providers: [Debit] });
  expect(place('err').messages.map(({ attributes }) => attributes.ERROR_DELIVERED)).toEqual(['false', 'true']);
});

it('replies to each request with its own records, or with its error', async () => {
  place('in').put({ n: 1 }, [{ n: 2 }, { n: 3 }], { n: 'x' }, []);
  const processors = [
    batch((records) => records.toReversed()),
    { component: 'ConvertFieldsType', configuration: { n: 'int' } },
  ];
  await runFlow({ processors, input: 'mem:in?mode=responder', output: undefined, error: 'mem:err', commit_count: 4 });
  const [one, several, error, none] = place('in').replies as any[];
  expect([JSON.parse(one.body), JSON.parse(several.body), error, none]).toMatchObject([
    { n: 1 },
    [{ n: 3 }, { n: 2 }],
    expect.any(ServiceError),
    undefined,
  ]);
});

it('writes and reads Avro, and carries the key', async () => {
  const schema = JSON.stringify({ type: 'record', name: 'r', fields: [{ name: 'n', type: 'long' }] });
  place('in').putWith({ KEY: 'k' }, '{"n":9007199254740993}').put({ n: 'x' });
  await runFlow({
    processors: [],
    output_schema: schema,
    output: 'mem:avro',
    error: 'mem:err',
    error_serializer: 'none',
  });
  expect(place('err').bodies).toEqual(['{"n":"x"}']);
  await runFlow({ processors: [], input_schema: schema, input: 'mem:avro' });
  expect(place('out').bodies).toEqual([expect.stringContaining('"n":9007199254740993,"record_key":"k"')]);
});

it('configures a controller service once, before the processors that inject it', async () => {
  @ControllerService({ name: 'Prefixes' })
  class Prefixes {
    static readonly TEXT = new PropertyDescriptor({
      name: 'text',
      description: 'A prefix.',
      required: true,
      sensitive: true,
    });
    texts = [];
    init = (properties) => this.texts.push(properties.getProperty(Prefixes.TEXT).asString());
  }
  @RecordProcessor({ name: 'Prefix' })
  class _Prefix {
    constructor(private readonly prefixes: Prefixes) {}
    processRecord(context, record) {
      context.logger.info(`using ${this.prefixes.texts[0]}`);
      record.setFields({ texts: this.prefixes.texts });
    }
  }
  place('in').put({});
  const keys = {
    processors: [{ component: 'Prefix' }],
    controller_services: [{ component: 'a.Prefixes', configuration: { text: 'open sesame' } }],
  };
  const other = { ...keys, proc: 'flow', input: 'mem:empty', output: 'dummy:' };
  const { log } = await runFlow(keys, { providers: [Prefixes] }, { other });
  expect(recordsAt('out')).toMatchObject([{ texts: ['open sesame'] }]);
  expect(log).toContain('using ***');
});

it.each([
  [{ processors: [], logic: 'fwd' }, 'flow.logic: cannot stand beside processors'],
  [{ input_serializer: 'json' }, 'flow.input_serializer: is for a flow with processors'],
  [{ processors: [], output_serializer: 'avro' }, 'avro needs output_schema'],
  [{ processors: [], input_schema: '{"type":"x"}' }, 'flow.input_schema: the Avro schema cannot be read'],
  [{ processors: [{ component: 'SelectDistinctRecords' }], instances: 2 }, 'flow.instances: must be 1'],
])('refuses %j', (keys, message) => expect(runFlow(keys)).rejects.toThrow(message));

it.each([
  ['FilterRecords', { 'field.name': 'n', 'field.value': 2 }],
  ['RemoveFields', { 'fields.to.keep': 'n' }],
])('does not give %s a record that had failed before', async (component, configuration) => {
  place('in').put({ n: 1, record_errors: ['a: b'] }, { n: 2 });
  await runFlow({ processors: [{ component, configuration }], error: 'mem:err' });
  expect([recordsAt('out'), recordsAt('err')]).toMatchObject([[{ n: 2 }], [{ n: 1, record_errors: ['a: b'] }]]);
});

it('puts a message in the error output once, as it came, when several of its records fail', async () => {
  place('in').put([{ n: 'x' }, { n: 'y' }]);
  const processors = [{ component: 'ConvertFieldsType', configuration: { n: 'int' } }];
  await runFlow({ processors, error: 'mem:err', error_serializer: 'none' });
  expect(recordsAt('err')).toEqual([[{ n: 'x' }, { n: 'y' }]]);
});
