import { inspect } from 'node:util';
import fc from 'fast-check';
import { isTvf, isTvfClass, SimpleStringTvf, type Tvf, tvf, TypedTvf } from './index';

const failure = (kind: string, tag = 1) => expect.objectContaining({ name: 'TvfError', kind, tag });

describe('TypedTvf', () => {
  it('converts where nothing is lost', () => {
    const message = tvf({ 1: 2, 2: '42', 3: tvf.byte(22), 4: tvf.date('1995-01-10'), 5: '2023-06-05T15:02:00.250' });
    expect([message.getUnsigned(1), message.getString(1), message.getByte(1)]).toEqual([2n, '2', 2]);
    expect([message.getInteger(2), message.getFloat(2), message.getString(3)]).toEqual([42, 42, '22']);
    expect([message.getString(4), message.getDateTime(4)]).toEqual(['1995-01-10', new Date('1995-01-10')]);
    expect(message.getDateTime(5)).toEqual(new Date('2023-06-05T15:02:00.250Z'));
  });

  it.each([
    [2n ** 53n + 1n, 'getFloat', 'conversion'],
    ['9007199254740993', 'getFloat', 'conversion'],
    ['1e999', 'getFloat', 'conversion'],
    [2n ** 53n, 'getInteger', 'conversion'],
    [256, 'getByte', 'conversion'],
    [1e30, 'getSigned', 'conversion'],
    ['2023-06-05T15:02:00', 'getDate', 'conversion'],
    ['00', 'getBytes', 'type-mismatch'],
    ['', 'getBuffer', 'type-mismatch'],
    [5, 'getDate', 'type-mismatch'],
    [Uint8Array.of(1), 'getString', 'type-mismatch'],
  ] as const)('refuses to read %p with %s', (value, getter, kind) => {
    expect(() => tvf({ 1: value })[getter](1)).toThrow(failure(kind));
  });

  it.each(['putString', 'putSigned', 'putFloat', 'putByte', 'putBytes', 'putDate', 'putBuffer'] as const)(
    'refuses a value of the wrong JavaScript type in %s',
    (put) => {
      for (const value of [undefined, null, {}])
        expect(() => tvf()[put](1, value as never)).toThrow(failure('type-mismatch'));
    },
  );

  it('reads a date-time with an offset, and refuses one that does not exist or would be cut', () => {
    expect(tvf().putDateTime(1, '2023-06-05T17:02:00+02:00').getString(1)).toBe('2023-06-05T15:02:00');
    for (const text of ['2023-02-29', '2023-06-05T24:00:00', '2023-06-05T15:02:00.0001', '2023-06-05T15:02:00+99:00']) {
      expect(() => tvf().putDateTime(1, text)).toThrow(failure('conversion'));
    }
    expect(() => tvf().putDate(1, new Date(Date.UTC(10_000, 0)))).toThrow(failure('conversion'));
  });

  it('keeps a value out of the error when it is passed as the tag', () => {
    expect(() => tvf().putString('secret' as never, 1 as never)).toThrow(/^expected a string$/);
  });

  it('behaves as a sorted map under any mix of puts, removals and clones', () => {
    const step = fc.tuple(fc.constantFrom('put', 'put', 'put', 'remove', 'clone'), fc.nat(2), fc.nat(60), fc.integer());
    const property = fc.property(fc.array(step, { maxLength: 200, size: 'max' }), (steps) => {
      const pairs = [{ message: tvf(), model: new Map<number, number>() }];
      for (const [action, which, tag, value] of steps) {
        const { message, model } = pairs[which % pairs.length]!;
        if (action === 'clone') pairs.splice(1, 0, { message: message.clone(), model: new Map(model) });
        else if (action === 'put') model.set(tag, message.putSigned(tag, value).getInteger(tag));
        else model.delete(tag);
        if (action === 'remove') message.remove(tag);
      }
      for (const { message, model } of pairs) {
        expect(message.keys().map((tag) => [tag, message.getInteger(tag)])).toEqual(
          [...model].sort((a, b) => a[0] - b[0]),
        );
      }
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it('nests 64 levels and no more, counting only what it still holds', () => {
    let message = tvf();
    for (let level = 0; level < 64; level++) message = tvf().putBuffer(1, message);
    expect(TypedTvf.deserialize(message.serialize()).equals(message)).toBe(true);
    expect(() => tvf().putBuffer(1, message)).toThrow(/at most 64 levels/);
    expect(tvf().putBuffer(1, message.remove(1)).size()).toBe(1);
  });

  it('keeps a nested SimpleStringTvf readable, across serialization too', () => {
    const message = tvf({ 1: tvf(SimpleStringTvf, { 1: tvf.byte(22), 2: { 1: 'deep' } }) });
    const nested = TypedTvf.deserialize(message.serialize()).getBuffer(1);
    expect([nested.getByte(1), nested.getBuffer(2).getString(1)]).toEqual([22, 'deep']);
  });

  it('recognises, nests and compares a message of an unrelated class', () => {
    let Other = TypedTvf;
    jest.isolateModules(() => (Other = require('./typed-tvf').TypedTvf));
    const fields = { 1: tvf.byte(1), 2: [tvf.bytes('ff'), new Date(5), 1.5, tvf.unsigned(2), tvf.date('2000-01-01')] };
    const other: Tvf = tvf(Other, fields);
    expect([other instanceof TypedTvf, isTvf(other), isTvfClass(Other)]).toEqual([false, true, true]);
    expect(tvf({ 1: other })).toEqual(tvf({ 1: fields }));
    expect(tvf(fields).equals(other)).toBe(true);
  });

  it('is told apart from other values', () => {
    expect([null, 'x', {}, new Map(), TypedTvf].some(isTvf)).toBe(false);
    expect([null, Map, tvf(), () => 1].some(isTvfClass)).toBe(false);
  });

  it('tells signed 2 from unsigned 2', () => {
    expect(tvf({ 1: 2 }).equals(tvf({ 1: tvf.unsigned(2) }))).toBe(false);
  });

  it('is deeply equal to its clone and its deserialized copy, and to nothing that differs', () => {
    const build = () => tvf({ 1: 5n, 2: { 1: Uint8Array.of(1) }, 3: new Date(7) });
    expect(build().clone()).toStrictEqual(build());
    expect(TypedTvf.deserialize(build().serialize())).toStrictEqual(build());
    expect(build()).not.toEqual(build().putBuffer(2, tvf()));
  });

  it('shows its values to inspect and JSON, and only its tags as a string', () => {
    const message = tvf({ 1: 'a', 2: 2n ** 60n, 3: [7, NaN], 4: tvf.bytes('0aff'), 5: tvf.date('1995-01-10') });
    expect(JSON.stringify(message)).toBe(
      '{"1":"a","2":"1152921504606846976","3":{"1":7,"2":"NaN"},"4":"0aff","5":"1995-01-10"}',
    );
    expect(inspect(tvf({ 1: { 2: 'a' } }))).toBe("TypedTvf { '1': TypedTvf { '2': 'a' } }");
    expect(String(message)).toBe('TypedTvf(1, 2, 3, 4, 5)');
  });
});
