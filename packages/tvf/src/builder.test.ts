import { SimpleStringTvf, tvf, TvfError, TypedTvf } from './index';

describe('tvf', () => {
  it.each([TypedTvf, SimpleStringTvf])('builds in %p what the puts build', (Class) => {
    const built = tvf<TypedTvf | SimpleStringTvf>(Class as never, {
      1: 'hello',
      2: 42,
      3: 3.14,
      5: [tvf.unsigned(1), tvf.float(2), 3, 'four', tvf.byte(5), { 1: 'nested', 2: tvf.bytes('00010203') }],
      6: tvf.date('1995-01-10'),
      200: tvf.dateTime('2023-06-05 15:02:00.000'),
    });
    const nested = new Class().putString(1, 'nested').putBytes(2, Uint8Array.of(0, 1, 2, 3));
    const list = new Class().putUnsigned(1, 1).putFloat(2, 2).putSigned(3, 3).putString(4, 'four').putByte(5, 5);
    expect(built).toStrictEqual(
      new Class()
        .putString(1, 'hello')
        .putSigned(2, 42)
        .putFloat(3, 3.14)
        .putBuffer(5, list.putBuffer(6, nested))
        .putDate(6, new Date('1995-01-10'))
        .putDateTime(200, new Date('2023-06-05T15:02:00Z')),
    );
  });

  it('chooses a type for each bare value, and leaves out undefined and null', () => {
    const message = tvf({ 1: 5n, 2: 1e21, 3: true, 4: new Date(), 5: Buffer.of(1), 6: tvf(), 7: undefined, 8: null });
    expect(
      message
        .keys()
        .map((tag) => message.typeOf(tag))
        .join(),
    ).toBe('signed,float,byte,dateTime,bytes,buffer');
  });

  it.each([
    ['a key that is no tag', { name: 'x' }],
    ['an empty key', { '': 'x' }],
    ['a negative tag', { [-1]: 'x' }],
    ['a Map', { 1: new Map([[1, 'x']]) }],
    ['a function', { 1: () => 1 }],
    ['a byte out of range', { 1: tvf.byte(256) }],
    ['a class that is no Tvf', Map],
  ])('refuses %s', (_name, fields) => {
    expect(() => tvf(fields as never)).toThrow(TvfError);
  });

  it('refuses bad hexadecimal and cycles', () => {
    const cycle: Record<number, any> = {};
    cycle[1] = cycle;
    expect(() => tvf.bytes('0g')).toThrow(TvfError);
    expect(() => tvf(SimpleStringTvf, cycle)).toThrow(/at most 64 levels/);
  });
});
