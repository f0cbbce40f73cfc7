import fc from 'fast-check';
import { SimpleStringTvf, tvf, TvfError, type TvfFields } from './index';

const text = (value: string) => new SimpleStringTvf().putString(1, value);
const failure = (kind: string) => expect.objectContaining({ name: 'TvfError', kind });

describe('SimpleStringTvf', () => {
  it.each<[string, TvfFields]>([
    ['1;5;hello;', { 1: 'hello' }],
    ['1;0;;', { 1: '' }],
    ['1;9;é€😀;', { 1: 'é€😀' }],
    ['6;2;16;', { 6: tvf.byte(22) }],
    ['6;2;05;', { 6: tvf.byte(5) }],
    ['1;6;00abff;', { 1: tvf.bytes('00ABFF') }],
    ['1;1;2;', { 1: tvf.float(2.0) }],
    ['1;22;1000000000000000000000;', { 1: 1e21 }],
    ['1;11;-0.00000015;', { 1: -1.5e-7 }],
    ['1;3;NaN;2;3;inf;3;4;-inf;', { 1: NaN, 2: Infinity, 3: -Infinity }],
    ['1;10;1995-01-10;', { 1: tvf.date('1995-01-10') }],
    ['1;19;2023-06-05T15:02:00;', { 1: tvf.dateTime('2023-06-05 15:02:00.000') }],
    ['5;10;1;5;hello;;', { 5: { 1: 'hello' } }],
    ['', {}],
  ])('writes and reads %p', (serialized, fields) => {
    expect(tvf(SimpleStringTvf, fields).serialize()).toBe(serialized);
    expect(SimpleStringTvf.deserialize(serialized)).toEqual(tvf(SimpleStringTvf, fields));
  });

  it('writes a date-time to the second, and reads a fraction', () => {
    expect(new SimpleStringTvf().putDateTime(1, '2023-06-05T15:02:00.999').getString(1)).toBe('2023-06-05T15:02:00');
    expect(text('2023-06-05T15:02:00.5').getDateTime(1).getUTCMilliseconds()).toBe(500);
  });

  it('reads fields in any order', () => {
    expect(SimpleStringTvf.deserialize('10;1;b;9;1;a;').serialize()).toBe('9;1;a;10;1;b;');
  });

  it.each(['+7', '007'])('reads %p as an integer', (value) => {
    expect([text(value).getSigned(1), text(value).getUnsigned(1), text(value).getInteger(1)]).toEqual([7n, 7n, 7]);
  });

  it.each([' 42', '1.0', '0x10', '', '42\n', '1e3', '9'.repeat(400)])('refuses %p as an integer', (value) => {
    expect(() => text(value).getSigned(1)).toThrow(failure('conversion'));
    expect(() => text(value).getUnsigned(1)).toThrow(failure('conversion'));
  });

  it('refuses text that is not a byte, bytes or a nested message', () => {
    expect(() => text('0102').getByte(1)).toThrow(failure('conversion'));
    expect(() => text('abc').getBytes(1)).toThrow(failure('conversion'));
    expect(() => text('abc').getBuffer(1)).toThrow(failure('conversion'));
  });

  it.each([
    '1',
    '1;5',
    '1;5;hel',
    '1;5;hello',
    '1;5;hello;x',
    '1;5;hello;2;',
    ';0;;',
    '1;;;',
    '-1;0;;',
    '1;1;é;',
    '1;0;;1;0;;',
  ])('refuses to deserialize %p', (input) =>
    expect(() => SimpleStringTvf.deserialize(input)).toThrow(failure('serialization')),
  );

  it('refuses what UTF-8 cannot carry', () => {
    expect(() => text('\ud800')).toThrow(failure('conversion'));
    expect(() => SimpleStringTvf.deserialize('1;3;\ud800;')).toThrow(failure('serialization'));
    expect(() => SimpleStringTvf.deserialize(Buffer.from('1;1;\xff;', 'latin1'))).toThrow(failure('serialization'));
  });

  it('round-trips any text and any float', () => {
    const property = fc.property(fc.string({ unit: 'binary' }), fc.double(), fc.maxSafeNat(), (value, float, tag) => {
      const serialized = tvf(SimpleStringTvf, { [tag]: [value, tvf.float(float)] }).serialize();
      const list = SimpleStringTvf.deserialize(Buffer.from(serialized)).getBuffer(tag);
      expect([list.getString(1), list.getFloat(2)]).toEqual([value, float]);
      expect(list.getString(2)).not.toContain('e');
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('answers damaged input with a message or a serialization error, and nothing else', () => {
    const property = fc.property(fc.array(fc.string({ unit: 'binary' })), fc.nat(), fc.nat(255), (values, at, byte) => {
      const bytes = Buffer.from(tvf(SimpleStringTvf, ['x', ...values]).serialize());
      bytes[at % bytes.length] = byte;
      try {
        return SimpleStringTvf.deserialize(bytes) instanceof SimpleStringTvf;
      } catch (error) {
        return error instanceof TvfError && error.kind === 'serialization';
      }
    });
    expect(fc.check(property, { seed: 1, numRuns: 500 })).toMatchObject({ failed: false });
  });
});
