import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineService, ServiceError } from '@prosa/core';
import { CallService, ComponentFactory, DataRecord, SplitText } from '@prosa/flow';
import { describeComponents } from '@prosa/flow/internal';
import { TestRunner } from '@prosa/testing';
import { Tag, tvf } from '@prosa/tvf';
import { checkout } from '../support/checkout';
import { folderWith } from '../support/programs';

const r = String.raw;

/** The records that come out, without the special fields that no processor has set. */
async function through(component: string, configuration: Record<string, any>, ...inputs: (string | object)[]) {
  const processor = await ComponentFactory.create({ component, configuration });
  const records = inputs.map((input) =>
    new DataRecord()
      .setId('-')
      .setTime(0)
      .setFields(typeof input === 'string' ? { record_value: input } : input),
  );
  const untouched = { record_id: '-', record_type: 'record', record_time: 0 };
  return (await processor.process(records)).map((record) =>
    Object.fromEntries(Object.entries<any>(record.toJSON()).filter(([name, value]) => untouched[name] !== value)),
  );
}
const failed = (text: string, fields = {}) =>
  expect.objectContaining({ ...fields, record_errors: [expect.stringContaining(text)] });

describe('SplitText', () => {
  const pairs = { 'value.regex': r`(\S+) (\S+)?`, 'value.fields': 'a, b' };

  it('matches at the start only, removes quotes, and gives nothing for an empty line', async () => {
    expect(await through('SplitText', { ...pairs, 'record.type': 'pair' }, '"x" y and more', '', 'x ', ' x y')).toEqual(
      [
        { record_type: 'pair', record_value: '"x" y and more', a: 'x', b: 'y' },
        { record_type: 'pair', record_value: 'x ', a: 'x' },
        { record_value: ' x y', record_errors: ['regex_matching_error: the line does not match value.regex'] },
      ],
    );
  });

  it('tries alternatives by their numbers, and splits the key', async () => {
    const configuration = {
      ...pairs,
      'keep.raw.content': false,
      'alt.value.regex.10': '.+',
      'alt.value.fields.10': 'rest',
      'alt.value.regex.2': r`(\d)`,
      'alt.value.fields.2': 'digit',
      'key.regex': r`(\w+):(\w+)`,
      'key.fields': 'host,app',
    };
    expect(
      await through(
        'SplitText',
        configuration,
        '1',
        'x',
        { record_value: '2', record_key: 'h:a' },
        { record_value: '2', record_key: '?' },
        {},
      ),
    ).toEqual([
      { digit: '1' },
      { rest: 'x' },
      { digit: '2', host: 'h', app: 'a' },
      failed('record_key does not match'),
      failed('no field record_value'),
    ]);
  });

  it('fails a date that it cannot be sure of with its line, until a format settles it', async () => {
    const dated = {
      'value.regex': '(.+);(.+)',
      'value.fields': 'a,record_time',
      'keep.raw.content': false,
      'timezone.record.time': 'Asia/Tokyo',
    };
    expect(await through('SplitText', dated, 'x;02/01/1970')).toEqual([
      { record_value: 'x;02/01/1970', record_errors: [expect.stringMatching(/ambiguous.*record\.time\.format/)] },
    ]);
    expect(await through('SplitText', { ...dated, 'record.time.format': 'dd/MM/yyyy' }, 'x;02/01/1970')).toEqual([
      { a: 'x', record_time: 15 * 3_600_000 },
    ]);
  });
});

it.each([
  ['SplitText', { 'value.regex': '(a+)+$', 'value.fields': 'a' }],
  ['ApplyRegexp', { record_value: 'a:^(a+)+$' }],
  ['SplitField', { record_value: 'a:(a+)+$' }],
])('%s fails a line that its pattern never ends on, and goes on', async (component, configuration) => {
  const out = await through(component, configuration, `${'a'.repeat(60)}!`, 'aa');
  expect(out).toEqual([failed('regex_timeout_error'), expect.objectContaining({ a: expect.anything() })]);
});

const OVERWRITE = { 'conflict.resolution.policy': 'overwrite_existing' };
const sha = (text: string) => createHash('sha256').update(text).digest('hex');
const policy = (name: string) => ({ new: 'x, old', 'conflict.resolution.policy': name });

it.each<[string, object, (string | object)[], unknown[]]>([
  ['AddFields', { a: '007', b: 'x' }, [{ b: 1 }], [{ a: '007', b: 1 }]],
  ['AddFields', { ...OVERWRITE, b: 'x', record_type: 't' }, [{ b: 1 }], [{ b: 'x', record_type: 't' }]],
  [
    'AddFields',
    { n: '5', 'n.field.type': 'INT', l: '[1]', 'l.type': 'array', 'os.type': 'unix' },
    [{}],
    [{ n: 5, l: [1], 'os.type': 'unix' }],
  ],
  [
    'AddFields',
    { c: '${a + "_" + b}!', d: '${b}', 'd.field.name': '${a}_n' },
    [{ a: 'x', b: 1 }, {}],
    [{ a: 'x', b: 1, c: 'x_1!', x_n: 1 }, failed('no field a')],
  ],
  [
    'ApplyRegexp',
    { u: r`h,p:://(\w+):(\d+)` },
    [{ u: 'a://b:1', p: 0 }, { u: 'x' }, {}],
    [{ u: 'a://b:1', h: 'b', p: 0 }, failed('does not match'), failed('no field u')],
  ],
  ['ApplyRegexp', { ...OVERWRITE, u: r`u:(\d+)`, v: 'w:.' }, [{ u: 'a12', v: 'xy' }], [{ u: '12', v: 'xy', w: 'x' }]],
  [
    'SplitField',
    { s: r`p:\s*(,)\s*`, 'split.limit': 3, 'split.counter.enable': true },
    [{ s: ',b , c,d' }],
    [{ s: ',b , c,d', p: ['', 'b', 'c,d'], pCounter: 3 }],
  ],
  ['SplitField', { ...OVERWRITE, s: 's::', 'split.limit': 0 }, [{ s: 'a::b::' }], [{ s: ['a', '', 'b'] }]],
  ['NormalizeFields', policy('do_nothing'), [{ old: 1 }, { old: 1, new: 2 }], [{ new: 1 }, { old: 1, new: 2 }]],
  ['NormalizeFields', policy('overwrite_existing'), [{ old: 1, new: 2 }], [{ new: 1 }]],
  ['NormalizeFields', policy('keep_only_old_field'), [{ old: 1, new: 2 }], [{ new: 2 }]],
  ['NormalizeFields', policy('keep_both_fields'), [{ old: 1, new: 2 }], [{ old: 1, new: 1 }]],
  [
    'NormalizeFields',
    { record_time: 'at' },
    [{ at: '1970-01-02' }, { at: 'x' }],
    [{ record_time: 86_400_000 }, failed('no date', { at: 'x' })],
  ],
  ['RemoveFields', { 'fields.to.remove': 'a, record_id' }, [{ a: 1, b: 2 }], [{ b: 2 }]],
  ['RemoveFields', { 'fields.to.keep': 'a,c' }, [{ a: 1, b: 2 }], [{ a: 1 }]],
  [
    'ConvertFieldsType',
    { i: 'integer', l: 'LONG', b: 'bool', s: 'string', d: 'double', t: 'datetime', absent: 'int' },
    [{ i: '1', l: '4111111111111111111', b: 'False', s: 2, d: '1.5', t: 0 }],
    [{ i: 1, l: '4111111111111111111', b: false, s: '2', d: 1.5, t: '1970-01-01T00:00:00.000Z' }],
  ],
  [
    'ConvertFieldsType',
    { i: 'int' },
    [{ i: '-' }, { i: null }],
    [failed('conversion_error: i is not an int', { i: '-' }), { i: null }],
  ],
  [
    'FilterRecords',
    { 'field.name': 's', 'field.value': 200 },
    [{ s: 200 }, { s: '200' }, { s: 404 }, {}],
    [{ s: 200 }, { s: '200' }],
  ],
  [
    'SelectDistinctRecords',
    { 'field.name': 'k' },
    [{ k: 1, n: 1 }, { k: 2 }, { k: 1, n: 2 }, {}],
    [{ k: 1, n: 1 }, { k: 2 }, failed('no field k')],
  ],
  ['ModifyId', {}, [{}], [{ record_id: expect.stringMatching(/^[\da-f-]{36}$/) }]],
  [
    'ModifyId',
    { 'id.generation.strategy': 'hashFields' },
    ['é', {}],
    [{ record_id: sha('é'), record_value: 'é' }, failed('no field')],
  ],
  [
    'ModifyId',
    { 'id.generation.strategy': 'typetimehash', 'fields.to.hash': 'a,b' },
    [{ a: 1, b: 2 }],
    [{ record_id: `record-0-${sha('12')}`, a: 1, b: 2 }],
  ],
  [
    'ModifyId',
    { 'id.generation.strategy': 'fromFields', 'fields.to.hash': 'a,b', 'java.formatter.string': '%2$-2s%%%1$04d' },
    [{ a: -7, b: 'x' }],
    [{ record_id: 'x %-007', a: -7, b: 'x' }],
  ],
  [
    'SetJsonAsFields',
    {},
    ['{"a":1,"n":null,"o":{"b":[]}}', '[1]', '{"a":'],
    [{ a: 1, n: null, o: { b: [] } }, failed('no object'), failed('json_parsing_error', { record_value: '{"a":' })],
  ],
  [
    'SetJsonAsFields',
    {
      'json.field': 'j',
      'keep.json.field': true,
      'overwrite.existing.field': false,
      'omit.null.attributes': true,
      'omit.empty.string.attributes': true,
    },
    [{ j: '{"a":1,"n":null,"e":""}', a: 0 }],
    [{ j: expect.any(String), a: 0 }],
  ],
  [
    'EvaluateJsonPath',
    { id: '$.a.id', x: '$.l[?@.k == 2].v', none: '$.no', nil: '$.n' },
    ['{"a":{"id":4111111111111111111},"l":[{"k":2,"v":"y"}],"n":null}'],
    [{ record_value: expect.any(String), id: '4111111111111111111', x: 'y', none: '', nil: '' }],
  ],
  [
    'EvaluateJsonPath',
    { a: '$.a', 'path.not.found.behavior': 'fail' },
    ['{"a":[1]}', '{}', 'x'],
    [failed('return.type'), failed('finds nothing'), failed('json_parsing_error')],
  ],
  [
    'EvaluateJsonPath',
    {
      a: '$.a',
      all: '$.a[*]',
      n: '$.n',
      'json.input.field.name': 'j',
      'return.type': 'json',
      'Null Value Representation': "the string 'null'",
    },
    [{ j: { a: [1], n: null } }],
    [{ j: expect.anything(), a: '[1]', all: '[1]', n: 'null' }],
  ],
  [
    'Script',
    {
      'script.code':
        "if (record.hasField('drop')) return null; record.setStringField('b', `${record.requireField('a').asInteger() + 1}${context.getProperty('param.unit').asString()}`)",
      'param.unit': 'kB',
    },
    [{ a: 1 }, { drop: 1 }, {}],
    [{ a: 1, b: '2kB' }, failed('no field a')],
  ],
  ['Script', { 'script.code': 'return { a: 1 }' }, [{}], [failed('must be a DataRecord')]],
])('%s with %j', async (component, configuration, inputs, expected) => {
  expect(await through(component, configuration, ...inputs)).toEqual(expected);
});

it('FlatMap makes a record of each leaf, with what the root has', async () => {
  const root = {
    name: 'r',
    shop: 's',
    record_position: 3,
    one: new DataRecord('leaf').setId('1').setTime(0).setFields({ name: 'a' }),
    lines: [{ shop: 'own' }],
    tags: ['t'],
  };
  const common = { record_position: 3, tags: ['t'] };
  expect(await through('FlatMap', { 'concat.fields': 'name' }, root)).toEqual([
    { ...common, record_id: '1', record_type: 'leaf', name: 'r/a', shop: 's' },
    { ...common, record_id: expect.any(String), name: 'r', shop: 'own' },
    expect.objectContaining({ name: 'r', lines: root.lines }),
  ]);
  const bare = {
    'keep.root.record': false,
    'copy.root.record.fields': false,
    'include.position': false,
    'leaf.record.type': 'line',
  };
  expect(await through('FlatMap', bare, { ...root, one: null }, { flat: 1 })).toEqual([
    { record_id: expect.any(String), record_type: 'line', shop: 'own' },
    { flat: 1 },
  ]);
});

it('Script runs a TypeScript file, and names the line that throws', async () => {
  const folder = folderWith({
    'twice.ts':
      "export default (record: any) => {\n  record.requireField('a');\n  return [record, record.clone()];\n};",
  });
  expect(await through('Script', { 'script.path': join(folder, 'twice') }, { a: 1 }, {})).toEqual([
    { a: 1 },
    { a: 1 },
    failed('twice.ts:2: the record has no field a'),
  ]);
});

it('DebugStream logs each record, with no card number, and passes it on', async () => {
  const runner = await TestRunner.for('DebugStream').enqueue('paid with 4111111111111111').run();
  runner.assertOutputRecordsCount(1);
  expect(JSON.stringify(runner.logs)).toMatch(/DebugStream: .*paid with 411111\D+1111/);
});

describe('CallService', () => {
  class Lookup {
    @Tag(1, { type: 'unsigned', required: true }) shop!: number;
  }
  class Place {
    @Tag(2) city!: string;
    @Tag(3) zip?: string;
  }
  const Locate = defineService('LOCATE', Lookup, Place);
  const fields = (runner: TestRunner) => runner.getOutputRecords().map((record) => record.toJSON());
  const recordOf = (values: object) => new DataRecord().setFields(values);

  it('maps by the contract, and fails only the record whose request fails', async () => {
    const runner = TestRunner.for(CallService)
      .setProperty(CallService.SERVICE_NAME, 'LOCATE')
      .setProperty('max.concurrency', 2);
    runner.mockService(Locate, ({ shop }) =>
      shop === 2 ? Promise.reject(new ServiceError('protocol', 'no such shop')) : { city: `city ${shop}`, zip: '1' },
    );
    await runner.enqueue([{ shop: '1', zip: 'own' }, { shop: 2 }, { shop: 'x' }, { shop: 3 }].map(recordOf)).run();
    expect(fields(runner)).toMatchObject([
      { city: 'city 1', zip: 'own' },
      failed('service_protocol_error: no such shop'),
      failed('shop'),
      { city: 'city 3', zip: '1' },
    ]);
  });

  it('maps by tags where there is no contract', async () => {
    const runner = TestRunner.for(CallService).setProperty('service.name', 'GEO');
    runner.mockService('GEO', (request) => tvf({ 5: `in ${request.getString(1)}` }));
    await runner.enqueue(recordOf({ ip: 'a' })).run();
    await runner
      .setProperty('request.fields', '1=ip')
      .setProperty('response.fields', 'country=5')
      .enqueue(recordOf({ ip: 'a' }))
      .run();
    expect(fields(runner)).toMatchObject([failed('no known contract'), { country: 'in a' }]);
  });
});

it.each<[string, object, string[]]>([
  [
    'SplitText',
    { 'value.regx': 'a', 'keep.raw.content': 1, 'timezone.record.time': 'x' },
    [
      'value.regx unknown key of SplitText. Did you mean value.regex?',
      'true or false',
      'no time zone',
      'value.regex is required',
      'value.fields is required',
    ],
  ],
  [
    'SplitText',
    { 'value.regex': '(a)(b)', 'value.fields': 'a', 'alt.value.regex.1': 'a' },
    ['value.fields has 1 name, and the pattern has 2 groups', 'needs alt.value.fields.1'],
  ],
  ['AddFields', {}, ['at least one key']],
  [
    'AddFields',
    { a: '${b * 2}', n: 'x', 'n.field.type': 'int', 'z.field.type': 'int' },
    ['not supported', 'n is not an int', 'needs z'],
  ],
  ['AddFields', { a: 1, 'conflict.resolution.polcy': 'x' }, ['Did you mean conflict.resolution.policy?']],
  ['ApplyRegexp', { a: '(x)', b: 'c:(?>x)' }, ['out1,out2:regex', 'atomic']],
  ['RemoveFields', { 'fields.to.remove': 'a', 'fields.to.keep': 'b' }, ['not both']],
  ['ConvertFieldsType', { a: 'strng' }, ['Did you mean string?']],
  ['FilterRecords', { 'field.value': '${wanted}' }, ['in capitals']],
  ['ModifyId', { 'java.formatter.string': '%s %s' }, ['names no field']],
  ['EvaluateJsonPath', { a: '$.a.length()' }, ['RFC 9535']],
  ['Script', { 'script.code': 'if (' }, ['no JavaScript']],
  ['com.example.SplitTxt', {}, ['Did you mean SplitText?']],
])('%s refuses %j with all its mistakes', (component, configuration: any, messages) => {
  const problems = ComponentFactory.validate({ component, configuration }).map(
    ({ key, message }) => `${key} ${message}`,
  );
  expect(problems).toEqual(messages.map((message) => expect.stringContaining(message)));
});

it('has a reference page that is what --list prints', () => {
  const page = readFileSync(join(checkout, 'docs/record-processors.md'), 'utf8');
  const words = (text: string) => text.slice(text.indexOf('## ')).replaceAll('\\', '');
  expect(words(page)).toBe(words(describeComponents()));
  expect(page).toContain(SplitText.VALUE_REGEX.description);
});
