import { Tag, tvf } from '@prosa/tvf';
import { Min } from 'class-validator';
import fc from 'fast-check';
import { DataRecord } from './data-record';
import type { FieldType } from './field-type';

const fieldOf = (value: unknown) => new DataRecord().setFields({ f: value }).requireField('f');

describe('a record', () => {
  it('always has an id, a type and a time, which its size leaves out', () => {
    const record = new DataRecord('log').removeField('record_id');
    expect(record.getId()).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
    expect([record.getType(), record.size(), record.isEmpty()]).toEqual(['log', 0, true]);
    expect(record.getField('record_time')).toMatchObject({ type: 'long', rawValue: record.getTime() });
    expect(record.setField('record_time', 'long', 5n).setId('x').toJSON()).toEqual({
      record_id: 'x',
      record_type: 'log',
      record_time: 5,
    });
    expect(() => record.setStringField('record_time', 'soon')).toThrow('record_time is no date');
  });

  it.each(['__proto__', 'constructor', 'toJSON', 'then', '7'])('takes %s as any other name', (name) => {
    const record = new DataRecord();
    expect([record.hasField(name), record.getField(name)]).toEqual([false, undefined]);
    const again = DataRecord.fromJSON(String(record.setStringField(name, 'x').clone()));
    expect([again.size(), again.requireField(name).rawValue]).toEqual([1, 'x']);
    expect(again.removeField(name).isEmpty()).toBe(true);
  });

  it.each<[FieldType, unknown[], unknown[]]>([
    ['int', [45, -(2 ** 31), null], ['zer', 45n, 2 ** 31, 1.5]],
    ['long', [45n, 2 ** 53 - 1, 2n ** 63n - 1n], [2 ** 53, 2n ** 63n, '1', 1.5]],
    ['double', [45, 0.1], [45n, '1']],
    ['float', [45.5, Math.fround(0.1)], [0.1, 45n]],
    ['string', [''], [45n, 1]],
    ['enum', ['A'], [1]],
    ['boolean', [false], ['true']],
    ['bytes', [Buffer.alloc(1), new Uint8Array(1)], ['a', [1]]],
    ['array', [[]], [{}]],
    ['map', [{}, new Map()], [[], () => 1, new DataRecord()]],
    ['record', [new DataRecord()], [{}, new DataRecord().setField('n', 'int', 'x')]],
    ['datetime', [new Date(0)], [new Date(NaN), '2020']],
    ['null', [null], [0]],
  ])('checks values of the type %s', (type, good, bad) => {
    const valid = (value: unknown) => new DataRecord().setField('f', type, value).isValid();
    expect([good.map(valid), bad.map(valid)]).toEqual([good.map(() => true), bad.map(() => false)]);
  });

  it('reads values as other types, but never as another value', () => {
    expect([
      fieldOf(' 51 ').asInteger(),
      fieldOf('9007199254740993').asLong(),
      fieldOf('1e3').asDouble(),
      fieldOf('TRUE').asBoolean(),
    ]).toEqual([51, 9007199254740993n, 1000, true]);
    expect([fieldOf(Buffer.from('é')).asString(), fieldOf(new Date(5)).asLong(), fieldOf([1n]).asString()]).toEqual([
      'é',
      5n,
      '[1]',
    ]);
    for (const value of ['', '-', '1.5', '1,000', '0x10', '2147483648', 1.5, true])
      expect(() => fieldOf(value).asInteger()).toThrow('f is not an int');
    for (const value of ['', '12,50', '1e999', 'NaN'])
      expect(() => fieldOf(value).asDouble()).toThrow('f is not a number');
    expect(() => fieldOf(2 ** 60).asLong()).toThrow('not a long');
    expect(() => fieldOf('yes').asBoolean()).toThrow('not true or false');
    expect(() => fieldOf(null).asString()).toThrow('f has no value');
  });

  it('collects errors, and a copy does not share them', () => {
    const record = new DataRecord().addError('a', 'one');
    expect(record.clone().addError('b', 'two').getErrors()).toEqual(['a: one', 'b: two']);
    expect([record.getErrors(), record.hasErrors(), record.size()]).toEqual([['a: one'], true, 1]);
  });
});

describe('a record as JSON', () => {
  it('keeps every digit and spelling', () => {
    const text =
      '{"record_id":"a","record_type":"t","record_time":1,"pan":4111111111111111111,"amount":12.50,"rate":0.12345678901234567890123,"n":{"m":[1.0]}}';
    const record = DataRecord.fromJSON(text);
    expect(String(record)).toBe(text);
    expect(
      record
        .getAllFields()
        .map(({ type }) => type)
        .join(' '),
    ).toBe('string string long long double double map');
    expect(JSON.parse(JSON.stringify(record))).toMatchObject({ pan: '4111111111111111111', amount: 12.5 });
  });

  it('writes nested records, maps, bytes and times', () => {
    const inner = new DataRecord('leaf').setFields({ n: 1 });
    const again = DataRecord.fromJSON(
      String(new DataRecord().setFields({ inner, m: new Map([['k', 1n]]), b: new Uint8Array([1]), at: new Date(0) })),
    );
    expect(again.getField('inner')).toMatchObject({ type: 'record', rawValue: inner });
    expect(again.toJSON()).toMatchObject({ m: { k: 1 }, b: 'AQ==', at: '1970-01-01T00:00:00.000Z' });
  });

  it('reads back any object', () => {
    fc.assert(
      fc.property(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3 })), (fields) => {
        const text = JSON.stringify(fields);
        const {
          record_id: _id,
          record_type: _type,
          record_time: _time,
          ...rest
        } = JSON.parse(String(DataRecord.fromJSON(text)));
        expect(rest).toEqual(JSON.parse(text));
      }),
      { seed: 7 },
    );
  });
});

describe('a record as Avro', () => {
  const schema = {
    type: 'record',
    name: 'Sale',
    fields: [
      { name: 'record_time', type: ['long', 'null'] },
      { name: 'id', type: 'long' },
      { name: 'note', type: ['string', 'null'] },
      { name: 'size', type: ['null', 'int', 'long', 'double'] },
      { name: 'state', type: { type: 'enum', name: 'State', symbols: ['NEW', 'PAID'] }, default: 'NEW' },
      { name: 'count', type: 'long', default: 3 },
      { name: 'tags', type: { type: 'array', items: 'string' } },
      { name: 'extra', type: { type: 'map', values: ['null', 'bytes'] } },
      { name: 'shop', type: ['null', { type: 'record', name: 'Shop', fields: [{ name: 'city', type: 'string' }] }] },
    ],
  };
  const least = { id: 1, tags: [], extra: {} };

  it('is the datum that the specification gives', () => {
    const small = '{"type":"record","name":"t","fields":[{"name":"a","type":"long"},{"name":"b","type":"string"}]}';
    expect(new DataRecord().setFields({ a: 27, b: 'foo', more: 1 }).toAvro(small).toString('hex')).toBe('3606666f6f');
  });

  it('reads back what it wrote', () => {
    const fields = fc.record({
      id: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
      note: fc.option(fc.string({ unit: 'grapheme' })),
      size: fc.oneof(fc.constant(null), fc.maxSafeInteger(), fc.constant(0.1)),
      tags: fc.array(fc.string()),
      extra: fc.dictionary(
        fc.stringMatching(/^[a-z]{1,4}$/),
        fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      ),
      shop: fc.option(fc.record({ city: fc.string() })),
    });
    fc.assert(
      fc.property(fields, (values) => {
        const record = new DataRecord().setFields(values);
        const again = DataRecord.fromAvro(schema, record.toAvro(schema)).setId(record.getId());
        expect(again.toJSON()).toEqual({ ...record.toJSON(), state: 'NEW', count: 3 });
        expect([again.isValid(), again.getField('state')?.type, again.getField('id')?.type]).toEqual([
          true,
          'enum',
          'long',
        ]);
      }),
      { seed: 7 },
    );
  });

  it.each([
    [{ id: '4111111111111111' }, "id is of the type string, which does not fit the schema's long"],
    [{ id: null }, 'id has no value'],
    [{ id: 2n ** 63n }, 'id is of the type long'],
    [{ note: 1 }, 'string or null'],
    [{ shop: { city: 1 } }, 'shop.city is of the type int'],
    [{ tags: ['a', 1] }, 'tags[1]'],
    [{ state: 'LOST' }, "schema's enum"],
  ])('names the field that does not fit: %#', (change, message) => {
    expect(() => new DataRecord().setFields({ ...least, ...change }).toAvro(schema)).toThrow(message);
  });

  it('refuses any other bytes with its own words, and at once', () => {
    const nulls = { type: 'record', name: 'n', fields: [{ name: 'a', type: { type: 'array', items: 'null' } }] };
    expect(() => DataRecord.fromAvro(nulls, Buffer.from('feffffffff7f', 'hex'))).toThrow('a count is too large');
    const sound = new DataRecord().setFields(least).setTime(1).toAvro(schema);
    fc.assert(
      fc.property(fc.nat(sound.length), fc.uint8Array({ maxLength: 12 }), (cut, rest) => {
        try {
          DataRecord.fromAvro(schema, Buffer.concat([sound.subarray(0, cut), rest]));
        } catch (error) {
          expect(error.message).toMatch(/do not fit the Avro schema: .* at byte \d+$/);
        }
      }),
      { seed: 7, numRuns: 2000 },
    );
  });
});

describe('a record as TVF', () => {
  class Payment {
    @Tag(2) pan!: string;
    @Tag(4, { type: 'unsigned' }) @Min(1) amount!: number;
    @Tag(7, { type: 'dateTime' }) at?: Date;
    @Tag(8, { type: 'boolean' }) online?: boolean;
    @Tag(9, { type: 'bytes' }) mac?: Buffer;
  }

  it('maps by property, and converts text', () => {
    const message = new DataRecord().setFields({ pan: '007', amount: '12', other: 1 }).toTvf(Payment);
    expect(message.equals(tvf({ 2: '007', 4: tvf.unsigned(12) }))).toBe(true);
    const fields = { pan: 'x', amount: 5, at: new Date(1000), online: true, mac: Buffer.from([1, 255]) };
    const record = new DataRecord().setFields(fields);
    expect(
      DataRecord.fromTvf(Payment, record.toTvf(Payment)).setId(record.getId()).setTime(record.getTime()).toJSON(),
    ).toEqual(record.toJSON());
  });

  it("checks the contract's rules", () => {
    expect(() => new DataRecord().setFields({ amount: 0 }).toTvf(Payment)).toThrow(/amount/);
  });
});

it('has not failed if its record_errors come as null or empty', () => {
  const errors = { name: 'record_errors', type: [{ type: 'array', items: 'string' }, 'null'] };
  const schema = { type: 'record', name: 'r', fields: [errors] };
  const records = [
    DataRecord.fromAvro(schema, new DataRecord().toAvro(schema)),
    DataRecord.fromJSON('{"record_errors":null}'),
    DataRecord.fromJSON('{"record_errors":[]}'),
    DataRecord.fromAvro(schema, new DataRecord().addError('a', 'b').toAvro(schema)),
  ];
  expect(records.map((record) => record.hasErrors())).toEqual([false, false, false, true]);
});

it('writes a float with the fewest digits that give it back', () => {
  const record = new DataRecord().setField('f', 'float', Math.fround(19.99));
  expect([record.getField('f').asString(), record.toJSON().f]).toEqual(['19.99', 19.99]);
  expect(String(new DataRecord().setField('inner', 'record', record))).toContain('"f":19.99}');
  expect([String(record).endsWith('"f":19.99}'), record.isValid()]).toEqual([true, true]);
});

it('writes a number as it was read until its field is set', () => {
  const record = DataRecord.fromJSON('{"a":100.0,"b":1.10}');
  expect(String(record.clone().setField('a', 'int', 100))).toContain('"a":100,"b":1.10');
  expect(String(record)).toContain('"a":100.0,"b":1.10');
});
