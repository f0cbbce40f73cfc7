import fc from 'fast-check';
import { parseJson } from './json-reader';
import { stringifyJson } from './json-writer';

it.each(['12.50', '1e3', '-0', '1E-400', '1e400', '9007199254740993', '0.1234567890123456789012'])(
  'writes %s back as it was, after a spread too',
  (number) => {
    const text = `{"a":${number},"b":[${number}]}`;
    expect(stringifyJson({ ...(parseJson(text) as object) })).toBe(text);
  },
);

it('gives scripts ordinary numbers and bigints, and forgets the spelling of a changed one', () => {
  const data = parseJson('{"price":12.50,"id":12345678901234567890}') as any;
  expect([data.price, data.id]).toEqual([12.5, 12345678901234567890n]);
  expect(stringifyJson({ ...data, price: 13 })).toBe('{"price":13,"id":12345678901234567890}');
});

it('keeps __proto__ as an ordinary key', () => {
  for (const text of ['{"__proto__":{"a":1.0}}', '{"__proto__":1.0}'])
    expect(stringifyJson(parseJson(text))).toBe(text);
});

it.each([
  ['{"a":1,\n"\\u0061":2}', 'same key twice, at line 2, column 1'],
  ['{\n"pan": x4111}', 'line 2, column 8: a value is expected'],
  ['{"pan":"4111', 'line 1, column 13: it breaks off'],
  ['{1.0:2}', 'line 1, column 2: a key'],
  ['[1] 2', 'line 1, column 5: more follows'],
  ['['.repeat(101), 'max_depth (100)'],
])('says where %j is wrong', (text, cause) => {
  expect(() => parseJson(text)).toThrow(cause);
});

it.each([NaN, new Map(), Promise.resolve()])('refuses to write %p', (value) => {
  expect(() => stringifyJson({ value })).toThrow();
});

it('writes any document back unchanged', () => {
  fc.assert(
    fc.property(fc.json(), (text) => stringifyJson(parseJson(text)) === text),
    { seed: 1 },
  );
});

it('agrees with the native parser on what is JSON', () => {
  const token = fc.constantFrom(...'{}[],:"\\ -', '"a"', '1.0', '0', 'e', 'null');
  fc.assert(
    fc.property(fc.string({ unit: token, maxLength: 7 }), (text) => {
      try {
        JSON.parse(text);
      } catch {
        expect(() => parseJson(text)).toThrow(/^it is not valid JSON at line 1, column \d+: /);
        return;
      }
      parseJson(text);
    }),
    { seed: 2, numRuns: 500 },
  );
});
