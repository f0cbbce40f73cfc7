import { FormatSettings } from './format-settings';
import { Joiner } from './joiner';
import { showMessage } from './show-message';

const joiner = (given = {}, head?: string) =>
  new Joiner(Object.assign(new FormatSettings(), given), head === undefined ? head : Buffer.from(head));
const message = (FMT: string, body: string | Buffer) => ({ attributes: { FMT }, body });

it('ends each line, and leaves RAW alone', () => {
  expect(
    joiner()
      .join([message('JSON', '{}'), message('RAW', Buffer.from('x'))])
      .toString(),
  ).toBe('{}\nx');
});

it('writes one CSV header, and refuses other columns', () => {
  const stream = joiner();
  expect(stream.join([message('CSV', 'a,b\n1,2'), message('CSV', 'b\n3')]).toString()).toBe('a,b\n1,2\n,3\n');
  expect(() => stream.check(message('CSV', 'c\n1'))).toThrow('no column c');
});

it('follows the header of the file that it appends to', () => {
  expect(
    joiner({}, 'b;a\n0;0\n')
      .join([message('CSV', 'a,b\n1,2')])
      .toString(),
  ).toBe('2;1\n');
});

it('writes one byte-order mark, also to an empty file', () => {
  const stream = joiner({ encoding: 'utf-16' }, '');
  expect(Buffer.concat(['a', 'b'].map((line) => stream.join([message('TEXT', line)]))).toString('utf16le')).toBe(
    '\ufeffa\nb\n',
  );
  const marked = message('JSON', Buffer.from('\ufeff{}\n'));
  expect(joiner().join([marked, marked]).toString()).toBe('\ufeff{}\n{}\n');
});

it('shows attributes, then the body indented with its numbers as written', () => {
  expect(showMessage(message('JSON', '{"a":1.50}'))).toBe('# FMT: JSON\n{\n  "a": 1.50\n}\n\n');
});
