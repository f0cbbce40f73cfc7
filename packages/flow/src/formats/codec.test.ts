import fc from 'fast-check';
import type { Attributes } from '../message';
import { Codec } from './codec';
import { type Format, FORMATS } from './format';
import { FormatSettings } from './format-settings';
import { decodeSource } from './source-text';

const codec = (given: Partial<FormatSettings> = {}) => new Codec(Object.assign(new FormatSettings(), given));
const parse = (body: string | Buffer, format?: Format) => codec({ format }).parse({ attributes: {}, body }).data;
const write = (data: unknown, format: Format, given = {}) => codec(given).write(data, format, {}).body;

describe('the format', () => {
  it("is the endpoint's, or for a reply the message's own, or the content's", () => {
    const message = { attributes: { FMT: 'JSON' }, body: '{}' };
    expect(codec({ format: 'TEXT' }).parse(message).format).toBe('TEXT');
    expect(codec({ format: 'TEXT' }).parse(message, true).format).toBe('JSON');
    expect(codec().parse({ attributes: { FMT: 'EDI' }, body: '<a/>' }).format).toBe('XML');
  });

  it.each([
    [{ a: 1 }, 'XML', 'XML'],
    [{ a: 1 }, 'TEXT', 'JSON'],
    ['a', 'CSV', 'TEXT'],
    [Buffer.of(1), 'JSON', 'RAW'],
  ])('of %j that came as %s is %s', (data, FMT, expected) => {
    const attributes: Attributes = { FMT, ENCODING: 'latin1' };
    codec().write(data, undefined, attributes);
    expect(attributes).toEqual({ FMT: expected });
  });
});

describe('encodings', () => {
  it('are read from a mark or a declaration', () => {
    expect(parse(Buffer.from('\ufeff<a>é</a>', 'utf16le'))).toEqual({ a: 'é' });
    expect(parse(Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>', 'latin1'))).toEqual({ a: 'é' });
    expect(decodeSource(Buffer.from('\ufeff// é', 'utf16le'))).toBe('// é');
  });

  it('never replace a character', () => {
    expect(() => parse(Buffer.from('{\n"é":1}', 'latin1'))).toThrow('not UTF-8 at line 2, column 2');
    expect(() => decodeSource(Buffer.from('// é', 'latin1'))).toThrow('not UTF-8');
    expect(() => write('€', 'TEXT', { encoding: 'latin1' })).toThrow('latin1 lacks');
    expect(() => write({ a: '\ud83d' }, 'CSV')).toThrow('surrogate');
  });

  it('count max_size in bytes', () => {
    expect(() => write('ééé', 'TEXT', { maxSize: 5 })).toThrow('max_size');
  });
});

describe('XML', () => {
  it('is text under its root', () => {
    expect(parse('<c id="007">\n <p>1</p>\n <p>2</p>\n</c>\n')).toEqual({ c: { '@id': '007', p: ['1', '2'] } });
  });

  it.each([
    '<r><a>1</a><b/><a>2</a></r>',
    '<p>one <b>two</b> three</p>',
    '<p><b>one</b> <i>two</i></p>',
    '<p xml:space="preserve">\n<b/>\n</p>',
    '<n:r xmlns:n="urn:x"><__proto__>1</__proto__><𠮷/></n:r>',
  ])('writes %j back unchanged', (text) => {
    expect(write(parse(text), 'XML')).toBe(text);
  });

  it('expands no declared entity', () => {
    expect(() => parse('\n<!DOCTYPE a [<!ENTITY e "x">]>\n<a>&e;</a>')).toThrow(/line 3.*undefined entity/);
  });

  it('escapes a key that is no name, and refuses what it cannot hold', () => {
    expect(write({ 'a b': 1, c: 2 }, 'XML')).toBe('<root><a_x0020_b>1</a_x0020_b><c>2</c></root>');
    expect(() => write({ 'a b': 1, a_x0020_b: 2 }, 'XML')).toThrow('two keys');
    expect(() => write({ a: '\0' }, 'XML')).toThrow('control character');
  });

  it('keeps any text', () => {
    const text = fc.string({ unit: fc.constantFrom(...'a <>&"\']\r\n\té😀'), minLength: 1 });
    fc.assert(
      fc.property(text, text, (id, name) => {
        const data = { c: { '@id': id, name } };
        expect(parse(write(data, 'XML'))).toEqual(data);
      }),
      { seed: 1 },
    );
  });
});

describe('CSV', () => {
  it('is an object for one row and an array for several', () => {
    expect(parse('Report\r\na;b\r\n;\r\n007;1,5\r\n', 'CSV')).toEqual({ a: '007', b: '1,5' });
    expect(parse('a,b\n1,2\n;,|', 'CSV')).toEqual([
      { a: '1', b: '2' },
      { a: ';', b: '|' },
    ]);
  });

  it('names the line of a fault, and the parameter that settles a doubt', () => {
    expect(() => parse('a,b\n1,2\n\n3', 'CSV')).toThrow('line 4: a row has 1 cells');
    expect(() => parse('a,b;c\n1,2;3', 'CSV')).toThrow('Name one with separator');
  });

  it('flattens nested data, and lets no value overwrite another', () => {
    expect(write({ a: { b: 1 }, c: [2, 3] }, 'CSV')).toBe('a.b,c.1,c.2\n1,2,3');
    expect(() => write({ value: 1, '': 2 }, 'CSV')).toThrow('two values');
  });

  it('guards formulas, and not numbers', () => {
    expect(write({ a: '=1', b: '-1.5' }, 'CSV')).toBe("a,b\n'=1,-1.5");
    expect(write({ a: '=1' }, 'CSV', { formulas: true })).toBe('a\n=1');
  });
});

it('gives only its own errors for damaged bytes, and quotes no value', () => {
  const samples = ['{"pan":"41114111","n":[1.50]}', '<a pan="41114111"><b>41114111</b></a>', 'a,b\n"41114111",2\n'];
  fc.assert(
    fc.property(
      fc.constantFrom(...samples),
      fc.constantFrom(undefined, ...FORMATS),
      fc.nat(),
      fc.nat(255),
      (sample, format, at, byte) => {
        const body = Buffer.from(sample);
        body[at % body.length] = byte;
        try {
          parse(body, format);
        } catch (error) {
          expect(error.name).toBe('Error');
          expect(error.message).not.toContain('4111');
        }
      },
    ),
    { seed: 2, numRuns: 200 },
  );
});
