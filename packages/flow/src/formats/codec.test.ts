import fc from 'fast-check';
import { Codec } from './codec';
import { FormatSettings } from './format-settings';

const codecOf = (keys = {}) => new Codec(Object.assign(new FormatSettings(), keys));
const read = (FMT, body, keys = {}): any => codecOf(keys).parse({ attributes: FMT ? { FMT } : {}, body }).data;
const write = (format, data, keys = {}) => codecOf(keys).write(data, format, {}).body;

describe('JSON', () => {
  const text =
    '{"a":12.50,"b":[1e3,-0,0.0],"c":12345678901234567890,"d":0.12345678901234567890,"e":"1.50","__proto__":{"x":1.0}}';

  it('keeps numbers as written, and gives scripts ordinary ones where it can', () => {
    const data = read('JSON', text);
    expect([data.a, data.b[2], data.c, String(data.d)]).toEqual([
      12.5,
      0,
      12345678901234567890n,
      '0.12345678901234567890',
    ]);
    expect(write('JSON', { ...data })).toBe(text);
    expect(write('JSON', { ...read('JSON', '{"a":1.50,"b":1.50}'), b: 2 })).toBe('{"a":1.50,"b":2}');
  });

  it('writes back any value and any number', () => {
    const number = fc.stringMatching(/^-?(0|[1-9]\d{0,24})(\.\d{1,24})?([eE][+-]?\d{1,3})?$/);
    fc.assert(
      fc.property(fc.json(), number, (json, token) => {
        const written = `[${token},${JSON.stringify(JSON.parse(json))}]`;
        expect(write('JSON', read('JSON', written))).toBe(written);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  it.each([
    ['{"a":1,"a":2}', 'same key twice'],
    ['{"a":1.0,"a":2}', 'same key twice'],
    ['{1.50:1}', 'not valid JSON at line 1, column 2'],
    ['{"a":1.50,\n"pan":4111x}', 'at line 2, column 11'],
    ['[01.50]', 'not valid JSON'],
    ['['.repeat(101), 'max_depth (100)'],
  ])('refuses %s', (body, message) => expect(() => read('JSON', body)).toThrow(message));

  it.each([NaN, new Map([[1, 2]]), Promise.resolve(1)])('refuses to write %p as if it were empty', (value) => {
    expect(() => write('JSON', { value })).toThrow(/NaN|cannot be written/);
  });
});

describe('XML', () => {
  it('keeps attributes, zeros, repeats, their order and mixed text', () => {
    const text =
      '<p:a xmlns:p="urn:p" id="007"><b>1</b><c/><b x="&quot;">2 &amp; 3</b><d>so <i>very</i> good</d></p:a>';
    const data = read(undefined, `<?xml version="1.0"?>\n${text.replace('<c/>', '\n  <c></c><!-- note -->')}`);
    expect(JSON.parse(write('JSON', data) as string)).toEqual({
      'p:a': {
        '@xmlns:p': 'urn:p',
        '@id': '007',
        b: ['1', { '@x': '"', '#text': '2 & 3' }],
        c: '',
        d: { '#text': ['so ', ' good'], i: 'very' },
      },
    });
    expect(write('XML', data)).toBe(text);
  });

  it('gives other data a root, and names that XML can hold', () => {
    expect(write('XML', read('JSON', '{"first name":"a","1":[1.50,[2]]}'))).toBe(
      '<root><_x0031_>1.50</_x0031_><_x0031_><item>2</item></_x0031_><first_x0020_name>a</first_x0020_name></root>',
    );
    expect(() => write('XML', { a: '\x01' })).toThrow('control character');
  });

  it('writes back any text', () => {
    const text = fc.string({
      unit: fc.oneof(fc.constantFrom(...'<>&"\'\r\n\t ]'), fc.string({ unit: 'grapheme', minLength: 1, maxLength: 1 })),
    });
    fc.assert(
      fc.property(text, text, text, (a, b, c) => {
        const data = { r: { '@a': a, b: [b, c] } };
        expect(read('XML', write('XML', data))).toEqual(data);
      }),
      { seed: 2 },
    );
  });

  it('expands no entity', () => {
    for (const entity of ['"inner"', 'SYSTEM "absent.txt"']) {
      expect(() => read('XML', `<!DOCTYPE a [<!ENTITY e ${entity}>]><a>&e;</a>`)).toThrow('undefined entity');
    }
  });
});

describe('CSV', () => {
  it('flattens data, and keeps formulas from running unless told', () => {
    const data = read('JSON', '{"a":{"b":[-1.50,"=1+1"]},"c":"x,\\"y\\""}');
    expect(write('CSV', data)).toBe(`a.b.1,a.b.2,c\n-1.50,'=1+1,"x,""y"""`);
    expect(write('CSV', { a: '=1+1', b: 2 }, { formulas: true, separator: ';' })).toBe('a;b\n=1+1;2');
  });

  it('writes back any cells', () => {
    const cell = fc.string({ unit: fc.constantFrom(...'ab ,;"\né|') });
    fc.assert(
      fc.property(fc.array(fc.record({ x: cell, y: cell }, { noNullPrototype: true }), { minLength: 2 }), (rows) => {
        expect(read('CSV', write('CSV', rows), { separator: ',' })).toEqual(rows);
      }),
      { seed: 3, numRuns: 300 },
    );
  });
});

describe('encodings', () => {
  it('reads a mark, a declaration or a named code page, and replaces nothing', () => {
    const latin = (text) => Buffer.from(text, 'latin1');
    expect(read(undefined, Buffer.from('\ufeff<a>é</a>', 'utf16le'))).toEqual({ a: 'é' });
    expect(read(undefined, latin('<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>'))).toEqual({ a: 'é' });
    expect(read('JSON', latin('"\x80"'), { encoding: 'windows-1252' })).toBe('€');
    expect(() => read(undefined, latin('{"a":"é"}'))).toThrow('not UTF-8');
    expect(() => read('TEXT', latin('\x81'), { encoding: 'windows-1252' })).toThrow('not WINDOWS-1252');
    expect(() => write('TEXT', '😀', { encoding: 'latin1' })).toThrow('latin1 lacks');
  });
});

it.each([
  ['JSON', '{"secret":[4111.50,"é\\n"],"b":null}'],
  ['XML', '<a b="4111"><c>é&amp;</c><![CDATA[4111]]></a>'],
  ['CSV', 'a,b\n"4111","é"\n1,2'],
])('gives only its own errors, with no value, for damaged %s', (format, text) => {
  fc.assert(
    fc.property(fc.nat(text.length), fc.nat(255), (at, byte) => {
      try {
        read(format, Buffer.from(text).fill(byte, at, at + 1));
      } catch (error) {
        expect(error.message).toMatch(
          /^(it is not valid|the JSON breaks|the bytes are not|a row has|a quoted cell|its cells)/,
        );
        expect(error.message).not.toContain('4111');
      }
    }),
    { seed: 4, numRuns: 400 },
  );
});
