import fc from 'fast-check';
import { Codec } from './codec';
import { FormatSettings } from './format-settings';
import { Joiner } from './joiner';
import { Splitter } from './splitter';

const settingsOf = (keys = {}) => Object.assign(new FormatSettings(), keys);

function split(bytes: Buffer | string, format?, keys = {}, size = Infinity) {
  const [splitter, whole] = [new Splitter(settingsOf(keys), format), Buffer.from(bytes)];
  const pieces = [];
  for (let at = 0; at < whole.length; at += size) pieces.push(...splitter.push(whole.subarray(at, at + size)));
  pieces.push(...splitter.end());
  return pieces.map(({ encoding, ...piece }) => ({
    ...piece,
    attributes: { FMT: splitter.format, ...(encoding && { ENCODING: encoding }) },
  }));
}

const dataOf = (messages) =>
  messages.map((message) => {
    try {
      return message.defect ?? new Codec(settingsOf()).parse(message).data;
    } catch (error) {
      return error.message;
    }
  });

const csv = 'id,name,note\n007,Zoë ਊĀ,"a, ""b""\nc"\n008,Bob,5" disk\n';
const people = [
  { id: '007', name: 'Zoë ਊĀ', note: 'a, "b"\nc' },
  { id: '008', name: 'Bob', note: '5" disk' },
];
const SAVED: Record<string, (text: string) => Buffer | string> = {
  clean: (text) => text,
  'a BOM and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  CR: (text) => text.replaceAll('\n', '\r'),
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE and no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  'empty rows and no last line break': (text) => `\n${text.replace('\n', '\n  \n\n').trimEnd()}`,
};

describe.each([
  ['CSV', csv, people],
  ['JSONL', people.map((each) => `${JSON.stringify(each)}\n`).join(''), people],
  ['JSON', JSON.stringify(people, null, 2), [people]],
  ['XML', '<a>\n<b>é</b>\n</a>\n', [{ a: { b: 'é' } }]],
  ['TEXT', '[10:00] Hello, é\n[10:01] Bye, all\n', ['[10:00] Hello, é', '[10:01] Bye, all']],
])('%s', (format, text, expected) => {
  it.each(Object.keys(SAVED))('reads the same with %s, named or not, in any chunks', (saved) => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 90 }), fc.constantFrom(format, undefined), (size, named) => {
        expect(dataOf(split(SAVED[saved](text), named, {}, size))).toEqual(expected);
      }),
      { seed: 1, numRuns: 20 },
    );
  });
});

it.each([
  'a;b\n1,5;2\n',
  'sep=|\na|b\n1,5|2\n',
  'a\tb\n1,5\t2\n',
  'Sales, 2024\n\n a ;b;;\n1,5;2;;\n;;;\n',
  'Sales,,\na,b,\n"1,5",2,\n',
])('finds the separator and the header of %j', (text) =>
  expect(dataOf(split(text, 'CSV'))).toEqual([{ a: '1,5', b: '2' }]),
);

it('names what is ambiguous or damaged in CSV, and goes on', () => {
  expect(dataOf(split('a,b;c\n1,2;3\n', 'CSV')).at(-1)).toContain('Name one with separator');
  expect(dataOf(split('a,b\n1\n1,2,3\n4,5\n"6,7\n', 'CSV'))).toEqual([
    'a row has 1 cells, and the header has 2',
    'a row has 3 cells, and the header has 2',
    { a: '4', b: '5' },
    'a quoted cell is not closed',
  ]);
  expect(dataOf(split('1;2\n3;4\n', 'CSV', { columns: 'a,b' }))).toEqual([
    { a: '1', b: '2' },
    { a: '3', b: '4' },
  ]);
  expect(dataOf(split('name\n"Smith, John"\n', 'CSV'))).toEqual([{ name: 'Smith, John' }]);
});

it('fails a line that is undecodable or too long alone, and counts lines and bytes', () => {
  const pieces = split(Buffer.from(`1\n\n"é"\n"${'x'.repeat(30)}"\n4\n`, 'latin1'), 'JSONL', { maxSize: 20 }, 7);
  expect(dataOf(pieces)).toEqual([
    1,
    expect.stringContaining('not UTF-8'),
    expect.stringContaining('max_size (20)'),
    4,
  ]);
  expect(pieces.map(({ line, end }) => `${line}:${end}`)).toEqual(['1:2', '3:7', '4:40', '5:42']);
  expect(pieces[1].body).toEqual(Buffer.from('"é"', 'latin1'));
});

it("gives a pipe's first line at once, and reads a JSON file of lines as lines", () => {
  for (const line of ['{"a":1}\n', 'hello\n'])
    expect(new Splitter(settingsOf(), undefined).push(Buffer.from(line))).toHaveLength(1);
  expect(dataOf(split('{"a":1}\n{"a":2}\n', 'JSON'))).toEqual([{ a: 1 }, { a: 2 }]);
});

describe('joining', () => {
  const rows = (...bodies) => bodies.map((body) => ({ attributes: { FMT: 'CSV' }, body }));

  it('writes one header, also after one that is there, and refuses another column', () => {
    const joiner = new Joiner(settingsOf());
    expect(`${joiner.join(rows('a,b\n1,2'))}${joiner.join(rows('b,a\n4,3', 'b\n6'))}`).toBe('a,b\n1,2\n3,4\n,6\n');
    expect(() => joiner.check(rows('a,c\n1,2')[0])).toThrow('no column c');
    expect(String(new Joiner(settingsOf(), Buffer.from('\ufeffb;a\r\n1;2\r\n')).join(rows('a,b\n"3,5",4')))).toBe(
      '4;3,5\n',
    );
  });

  it('writes one mark, and leaves the bytes of a document as they are', () => {
    const settings = settingsOf({ encoding: 'utf-16' });
    const lines = ['é', 'b'].map((text) => new Codec(settings).write(text, 'TEXT', {}));
    expect(new Joiner(settings).join(lines)).toEqual(Buffer.from('\ufeffé\nb\n', 'utf16le'));
    const documents = split('<a/>', 'XML').concat(split('<b/>', 'XML'));
    expect(String(new Joiner(settingsOf()).join(documents))).toBe('<a/>\n<b/>');
  });
});
