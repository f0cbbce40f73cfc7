import fc from 'fast-check';
import { contractOf, jsonCodec, SimpleStringTvf, Tag, tvf, type Tvf, TvfError, TypedTvf } from '..';

class Item {
  @Tag(1, { type: 'unsigned' }) amount?: number;
  @Tag(2, { type: () => Item }) next?: Item;
}
class Order {
  @Tag(1) note?: string;
  @Tag(2) rate?: number;
  @Tag(3, { type: 'signed', bigint: true }) balance?: bigint;
  @Tag(4, { type: 'unsigned', bigint: true }) id?: bigint;
  @Tag(5) urgent?: boolean;
  @Tag(6, { type: 'date' }) day?: Date;
  @Tag(7, { type: 'dateTime' }) at?: Date;
  @Tag(8, { type: 'bytes' }) mac?: Buffer;
  @Tag(9, { type: [Item] }) items?: Item[];
  @Tag(10, { type: 'buffer' }) extra?: Tvf;
  @Tag(11, { type: ['byte'] }) flags?: number[];
}

const [named, tagged] = [jsonCodec(Order), jsonCodec()];
const PAN = '4111111111111111';
const FULL =
  '{"note":"é\\"😀","rate":0.1,"balance":-9223372036854775808,"id":18446744073709551615,"urgent":true,' +
  '"day":"1995-01-10","at":"2023-06-05T15:02:00.000Z","mac":"00ff","items":[{"amount":1,"next":{"amount":2}}],' +
  '"extra":{"1":"x"},"flags":[1,255]}';
const seeded = { seed: 8259, numRuns: 300 };

function errorOf(action: () => unknown): TvfError {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(TvfError);
    return error as TvfError;
  }
  throw new Error('Nothing was thrown');
}

describe('JSON by property names', () => {
  it.each([TypedTvf, SimpleStringTvf])('carries every type of property in a %p', (tvfClass) => {
    const message = named.parse(FULL, tvfClass);
    expect(message).toBeInstanceOf(tvfClass);
    expect(contractOf(Order).decode(message)).toMatchObject({ id: 2n ** 64n - 1n, items: [{ next: { amount: 2 } }] });
    expect(named.stringify(message)).toBe(FULL);
  });

  it.each([
    ['\uFEFF {"note":null} ', '{}'],
    ['{"id":"9007199254740993"}', '{"id":9007199254740993}'],
    ['{"id":9007199254740993.00}', '{"id":9007199254740993}'],
    ['{"id":1e3,"rate":0.10000000000000001}', '{"rate":0.1,"id":1000}'],
    ['{"rate":100000000000000000000}', '{"rate":1e+20}'],
    ['{"at":"2023-06-05T17:02:00.25+02:00"}', '{"at":"2023-06-05T15:02:00.250Z"}'],
  ])('reads %s', (text, written) => expect(named.stringify(named.parse(text))).toBe(written));

  it.each([
    ['{"amout":1}', 'unknown property "amout"'],
    ['{"items":[{},{"next":{"x":null}}]}', 'items[1].next (tag 2): unknown property "x"'],
    ['{"__proto__":{"id":1}}', 'unknown property "__proto__"'],
    ['{"__proto__":{"id":1e3}}', 'unknown property "__proto__"'],
    [`{"${PAN}":1}`, 'unknown property (not shown)'],
    [`{"note":${PAN}}`, 'note (tag 1): expected a string'],
    [`{"note":x${PAN}}`, 'Invalid JSON'],
    [`{"note":"${PAN}",}`, 'Invalid JSON at character 28'],
    ['{"rate":9007199254740993}', 'rate (tag 2): a float would round this number'],
    ['{"rate":1e999}', 'rate (tag 2): outside the range of a float'],
    ['{"rate":1e-999}', 'rate (tag 2): outside the range of a float'],
    ['{"id":-1}', 'id (tag 4): outside the range of an unsigned 64-bit integer'],
    ['{"balance":9223372036854775808}', 'balance (tag 3): outside the range of a signed 64-bit integer'],
    ['{"id":1.0000000000000000001}', 'id (tag 4): a float would round this number'],
    ['{"items":[{"amount":1.5}]}', 'items[0].amount (tag 1): not an integer'],
    ['{"flags":[null]}', 'flags[0] (tag 1): expected an integer'],
    ['{"day":"1995-01-10T01:00:00"}', 'day (tag 6): a date would lose the time of day'],
    ['{"id":1,"\\u0069d":2}', 'A JSON object has the same key twice'],
    ['{"extra":{"1":1e3,"1":1e3}}', 'A JSON object has the same key twice'],
    ['[]', 'expected a JSON object'],
    [' ', 'The JSON text is empty'],
  ])('refuses %s', (text, message) => expect(errorOf(() => named.parse(text)).message).toBe(message));

  it('leaves out undeclared tags, and refuses a field that it cannot write', () => {
    expect(named.stringify(tvf({ 1: 'a', 99: 'b' }))).toBe('{"note":"a"}');
    expect(errorOf(() => named.stringify(tvf({ 2: NaN }))).field).toBe('rate');
    expect(errorOf(() => named.stringify(tvf({ 11: { 2: 1 } }))).field).toBe('flags[0]');
  });

  it('maps the parameters of a URL by the type of each property', () => {
    const message = tvf({ 1: '007' });
    const parameters = { note: '007', rate: '1.5', id: '18446744073709551615', urgent: 'false', flags: ['1', '2'] };
    for (const [key, text] of Object.entries(parameters)) named.putParameter(message, key, text);
    expect(String(new URLSearchParams(named.parameters(message)))).toBe(
      'note=007&rate=1.5&id=18446744073709551615&urgent=false&flags=1&flags=2',
    );
    expect(errorOf(() => named.putParameter(message, 'note', '8')).reason).toMatch(/given twice/);
    expect(message.getString(1)).toBe('007');
    expect(errorOf(() => named.putParameter(tvf(), 'rate', '')).reason).toBe('expected a number');
    expect(errorOf(() => named.putParameter(tvf(), 'rate', ['1', '2'])).reason).toBe('expected one value');
    expect(errorOf(() => named.parameters(tvf({ 10: { 1: 1 } }))).field).toBe('extra');
  });
});

describe('JSON by tags', () => {
  it('reads values as the builder does', () => {
    const fields = { 1: 'a', 2: 3, 3: 0.5, 4: true, 5: [1, null, { 7: 'b' }], 6: null, 5e9: 1, 4.5e9: 2 };
    expect(tagged.parse(JSON.stringify(fields))).toEqual(tvf(fields));
    expect(jsonCodec(TypedTvf)).toBe(tagged);
  });

  it('writes the types that JSON lacks as text', () => {
    const message = tvf({ 1: tvf.bytes('0aff'), 2: tvf.date('1995-01-10'), 3: new Date(0), 4: [true] });
    expect(tagged.stringify(message)).toBe('{"1":"0aff","2":"1995-01-10","3":"1970-01-01T00:00:00.000Z","4":{"1":1}}');
  });

  it.each(['{"a":1}', '{"01":1}', '{"-1":1}', '{"__proto__":1}', '{"1":18446744073709551616}', '7'])(
    'refuses %s',
    (text) => expect(() => tagged.parse(text)).toThrow(TvfError),
  );

  it('allows 64 levels below the top and no more', () => {
    const nested = (levels: number) => `{"1":${'['.repeat(levels)}1e0${']'.repeat(levels)}}`;
    expect(tagged.stringify(tagged.parse(nested(64)))).toHaveLength(65 * 6 + 1);
    for (const levels of [65, 100_000]) expect(() => tagged.parse(nested(levels))).toThrow(/more than 64 levels/);
  });
});

describe('any JSON', () => {
  const { fields } = fc.letrec((tie) => ({
    fields: fc.dictionary(fc.maxSafeNat().map(String), tie('value'), { maxKeys: 4 }),
    value: fc.oneof(
      { maxDepth: 3 },
      fc.string({ unit: fc.nat(0xffff).map((code) => String.fromCharCode(code)) }),
      fc.string(),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      fc.bigInt(2n ** 63n, 2n ** 64n - 1n).map(tvf.unsigned),
      tie('fields'),
    ),
  }));

  it('round-trips', () => {
    const roundTrips = (each) => expect(tagged.parse(tagged.stringify(tvf(each)))).toEqual(tvf(each));
    fc.assert(fc.property(fields, roundTrips), seeded);
  });

  it('gives a message or a TvfError when it is damaged', () => {
    const patch = fc.string({ unit: fc.constantFrom(...'{}[]":,\\-.e019 n'), maxLength: 3 });
    const survives = (at: number, cut: number, inserted: string) => {
      let outcome: unknown;
      try {
        outcome = named.parse(FULL.slice(0, at) + inserted + FULL.slice(at + cut));
      } catch (error) {
        outcome = error;
      }
      return outcome instanceof TypedTvf || outcome instanceof TvfError;
    };
    fc.assert(fc.property(fc.nat(FULL.length), fc.nat(4), patch, survives), { ...seeded, numRuns: 2000 });
  });
});
