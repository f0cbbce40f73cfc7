import fc from 'fast-check';
import { Codec } from './codec';
import type { Format } from './format';
import { FormatSettings } from './format-settings';
import { Joiner } from './joiner';
import { type Piece, Splitter } from './splitter';

const settings = (given: Partial<FormatSettings> = {}) => Object.assign(new FormatSettings(), given);
const bodies = (pieces: Piece[]) => pieces.map(({ body }) => body);
const dataOf = ({ body, encoding }: Piece, format: Format) =>
  new Codec(settings({ format, encoding })).parse({ attributes: {}, body }).data;

/** It reads into one buffer again and again, as a file's reader may. */
function split(input: Buffer | string, format?: Format, size = 4096, given = {}): Piece[] {
  const [bytes, chunk, splitter] = [Buffer.from(input), Buffer.alloc(size), new Splitter(settings(given), format)];
  const pieces: Piece[] = [];
  for (let at = 0; at < bytes.length; at += size)
    pieces.push(...splitter.push(chunk.subarray(0, bytes.copy(chunk, 0, at))));
  return [...pieces, ...splitter.end()];
}

it('gives each line with its number and its end', () => {
  expect(split('\ufeffé\r\n\r\nb', 'TEXT')).toEqual([
    { body: 'é', line: 1, end: 7 },
    { body: 'b', line: 3, end: 10 },
  ]);
});

it('gives a document as its bytes, unless it holds one a line', () => {
  expect(bodies(split('{\n"a":1}\n', 'JSON', 3))).toEqual([Buffer.from('{\n"a":1}\n')]);
  expect(bodies(split('{}\n[]\n', 'JSON'))).toEqual(['{}', '[]']);
});

it("gives a pipe's first JSON line at once", () => {
  expect(bodies(new Splitter(settings(), undefined).push(Buffer.from('{"a":1}\n')))).toEqual(['{"a":1}']);
});

it('goes on after an undecodable line and an oversized one', () => {
  const [bad, long, good] = split(Buffer.from(`é\n${'x'.repeat(99)}\nok\n`, 'latin1'), 'TEXT', 7, { maxSize: 10 });
  expect(bad.body).toEqual(Buffer.of(0xe9));
  expect(() => dataOf(bad, 'TEXT')).toThrow('not UTF-8');
  expect([long.body.length, long.defect]).toEqual([10, expect.stringContaining('max_size')]);
  expect(good.body).toBe('ok');
});

it('resumes CSV under the header of its start', () => {
  const splitter = new Splitter(settings(), 'CSV');
  splitter.push(Buffer.from('a;b\n1;2\n3;'));
  splitter.skipTo(100, 20);
  const [piece] = splitter.push(Buffer.from('5;6\n'));
  expect([dataOf(piece, 'CSV'), piece.line, piece.end]).toEqual([{ a: '5', b: '6' }, 21, 104]);
});

it.each(['1,2\n', 'a,b\n1,2\n'])('reads %j under the given columns', (text) => {
  expect(split(text, 'CSV', 99, { columns: 'a,b' }).map((piece) => dataOf(piece, 'CSV'))).toEqual([{ a: '1', b: '2' }]);
});

it.each(['CSV', 'JSONL'] as const)('reads back any %s stream, however it is chunked', (format) => {
  const cell = fc.string({ unit: fc.constantFrom(...'a1 ,;|"\t\r\né😀\u0a0a'), maxLength: 5 });
  const records = fc.array(fc.record({ a: cell, b: cell }, { noNullPrototype: true }), { minLength: 1 });
  fc.assert(
    fc.property(
      records,
      fc.constantFrom('utf-8', 'utf-16', 'utf-16be'),
      fc.integer({ min: 1, max: 40 }),
      (data, encoding, size) => {
        const output = settings({ encoding, formulas: true });
        const bytes = new Joiner(output).join(data.map((record) => new Codec(output).write(record, format, {})));
        const pieces = split(bytes, format, size);
        expect(pieces).toEqual(split(bytes, format));
        expect(pieces.map((piece) => dataOf(piece, format))).toEqual(data);
      },
    ),
    { seed: 1, numRuns: 40 },
  );
});

it('knows CSV by its content when a cell has several lines', () => {
  const splitter = new Splitter(settings(), undefined);
  expect([splitter.push(Buffer.from('id,note\n1,"a, b, c\nd"\n2,e\n')).length, splitter.format]).toEqual([2, 'CSV']);
});

describe('a row that only looks like a title', () => {
  const rowsIn = (text) => {
    const settings = new FormatSettings();
    const splitter = new Splitter(settings, 'CSV');
    return [...splitter.push(Buffer.from(text)), ...splitter.end()].map(({ body }) => {
      try {
        return new Codec(settings).parse({ attributes: { FMT: 'CSV' }, body }).data;
      } catch {
        return 'failed';
      }
    });
  };

  it.each([
    [
      ',value\n0,10\n1,20\n',
      [
        { column_1: '0', value: '10' },
        { column_1: '1', value: '20' },
      ],
    ],
    [
      'name,\nAnn,1\nBob,2\n',
      [
        { name: 'Ann', column_2: '1' },
        { name: 'Bob', column_2: '2' },
      ],
    ],
    ['name\nSmith, John\nDoe, Jane\n', ['failed', 'failed']],
    ['tags\na\nb\nc|d\ne|f\n', ['a', 'b', 'c|d', 'e|f'].map((tags) => ({ tags }))],
    ['n,text\n1,"open\n2,b\n3,"c"\n4,d\n', ['failed', { n: '4', text: 'd' }]],
  ])('is not lost from %j', (text, rows) => expect(rowsIn(text)).toEqual(rows));
});
