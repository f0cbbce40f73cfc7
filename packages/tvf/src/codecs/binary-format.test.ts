import fc from 'fast-check';
import { SimpleStringTvf, tvf, TvfError, type TvfValue, TypedTvf } from '../index';

const hex = (digits: string) => Buffer.from(digits.replaceAll(' ', ''), 'hex');

const date = fc.date({ min: new Date('0000-01-01'), max: new Date('9999-12-31T23:59:59.999Z'), noInvalidDate: true });
const scalar = fc.oneof<fc.Arbitrary<TvfValue>[]>(
  fc.string({ maxLength: 100, size: 'max' }),
  fc.string({ unit: fc.nat(0xffff).map((unit) => String.fromCharCode(unit)) }),
  fc.string({ unit: 'binary' }),
  fc.maxSafeInteger(),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc.bigInt(0n, 2n ** 64n - 1n).map(tvf.unsigned),
  fc.double().map(tvf.float),
  fc.nat(255).map(tvf.byte),
  fc.uint8Array(),
  date,
  date.map(tvf.date),
  fc.string().map((text) => tvf(SimpleStringTvf, { 1: text })),
);
const fieldsOf = (value: fc.Arbitrary<TvfValue>) =>
  fc.array(fc.tuple(fc.oneof(fc.nat(200), fc.maxSafeNat()), value)).map((entries) => Object.fromEntries(entries));
const messages = fieldsOf(fc.oneof(scalar, scalar, fieldsOf(scalar))).map((fields) => tvf(fields));

describe('the binary form', () => {
  it.each<[string, TvfValue]>([
    ['01 02 6869', 'hi'],
    ['01 05 efbbbf c3a9', '\ufeffé'],
    ['01 03 efbfbd', '\ufffd'],
    ['02 02 00d8', '\ud800'],
    ['03 ac02', 300],
    ['04 01', -1],
    ['04 80808080808080808001', -(2n ** 63n)],
    ['05 ffffffffffffffffff01', tvf.unsigned(2n ** 64n - 1n)],
    ['06 0000000000000080', tvf.float(-0)],
    ['07 ff', tvf.byte(255)],
    ['08 02 0001', tvf.bytes('0001')],
    ['09 02', tvf.date('0000-01-03')],
    ['0a e907', tvf.dateTime('0000-01-01T00:00:01.001')],
    ['0b 01 01 0307', [7]],
    ['0c 05 313b303b3b', tvf(SimpleStringTvf, { 1: '' })],
  ])('stays %s in version 1', (field, value) => {
    expect(tvf({ 9: value }).serialize()).toEqual(hex(`01 01 09 ${field}`));
    expect(TypedTvf.deserialize(hex(`01 01 09 ${field}`))).toEqual(tvf({ 9: value }));
  });

  it.each([
    ['', 'cut short'],
    ['02 00', 'unknown format version'],
    ['01 00 00', 'bytes follow'],
    ['01 02 01 0700 01 0700', 'repeated or out of order'],
    ['01 02 02 0700 01 0700', 'repeated or out of order'],
    ['01 01 01 0d', 'unknown field type'],
    ['01 01 01 01 02 c328', 'invalid UTF-8'],
    ['01 01 01 02 01 00', 'invalid UTF-16'],
    ['01 01 01 03 8000', 'padded'],
    ['01 01 01 03 80808080808080808001', 'out of range'],
    ['01 01 01 04 00', 'out of range'],
    ['01 01 01 05 ffffffffffffffffff02', 'out of range'],
    ['01 01 01 05 ffffffffffffffffffff01', 'too large'],
    ['01 01 01 08 ffffffff0f', 'cut short'],
    ['01 01 01 09 ffffffff0f', 'out of range'],
    ['01 01 01 0c 01 31', 'expected a tag'],
    [`01 ${'01 01 0b'.repeat(65)} 00`, 'at most 64 levels'],
  ])('refuses %p: %s', (input, reason) => {
    expect(() => TypedTvf.deserialize(hex(input))).toThrow(
      expect.objectContaining({ kind: 'serialization', message: expect.stringContaining(reason) }),
    );
  });

  it('refuses text', () => {
    expect(() => TypedTvf.deserialize('1;0;;')).toThrow(expect.objectContaining({ kind: 'serialization' }));
  });

  it('carries messages larger than its work area, and leaves earlier results alone', () => {
    const small = tvf({ 1: 'small' }).serialize();
    const large = tvf({ 1: 'é'.repeat(50_000), 2: Buffer.alloc(200_000, 7), 3: Array(20_000).fill(['item', 1.5]) });
    expect(TypedTvf.deserialize(large.serialize()).equals(large)).toBe(true);
    expect(TypedTvf.deserialize(small).getString(1)).toBe('small');
  });

  it('round-trips any message', () => {
    const property = fc.property(messages, (message) => {
      expect(TypedTvf.deserialize(message.serialize())).toEqual(message);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('refuses any message cut short', () => {
    const property = fc.property(messages, fc.nat(), (message, at) => {
      const bytes = message.serialize();
      expect(() => TypedTvf.deserialize(bytes.subarray(0, at % bytes.length))).toThrow(TvfError);
    });
    fc.assert(property, { seed: 2, numRuns: 100 });
  });

  it('answers damaged input with a sound message or a serialization error, and nothing else', () => {
    const property = fc.property(messages, fc.nat(), fc.nat(255), (message, at, byte) => {
      const bytes = message.serialize();
      bytes[at % bytes.length] = byte;
      let read: TypedTvf;
      try {
        read = TypedTvf.deserialize(bytes);
      } catch (error) {
        return error instanceof TvfError && error.kind === 'serialization';
      }
      return TypedTvf.deserialize(read.serialize()).equals(read);
    });
    expect(fc.check(property, { seed: 3, numRuns: 400 })).toMatchObject({ failed: false });
  });
});
