import fc from 'fast-check';
import { ConfigError } from './config-error';
import type { ConfigNode } from './config-node';
import { parseFile } from './read-files';

const SAMPLES = {
  'a.yml': 'a: &x\n  id: 1234567890123456789\n  price: 1.10\nb: [é, "c"]\nc: *x\n',
  'a.json': '{ "a": {\n "id": 1234567890123456789,\n "price": 1.10 },\n "b": ["é", "c"] }\n',
  'a.toml': '[a]\nid = 1234567890123456789\nprice = 1.10\n[[b]]\nc = ["é", { d = """e""" }]\n',
};

/** Each scalar as `path@line=text`. */
function scalars(node: ConfigNode, path = ''): string[] {
  if (node.kind === 'map') return node.entries.flatMap((entry) => scalars(entry.node, `${path}/${entry.key}`));
  if (node.kind === 'list') return node.items.flatMap((item, index) => scalars(item, `${path}/${index}`));
  return node.kind === 'scalar' ? [`${path}@${node.origin.line}=${node.text}`] : [];
}

function read(name: string, content: string | Buffer): string[] {
  return scalars(parseFile(Buffer.from(content), name));
}

describe.each(Object.entries(SAMPLES))('%s', (name, text) => {
  it('keeps the text and the line of each number', () => {
    expect(read(name, text).slice(0, 2)).toEqual(['/a/id@2=1234567890123456789', '/a/price@3=1.10']);
  });

  it.each([
    ['a byte-order mark', Buffer.from(`\ufeff${text}`)],
    ['CRLF', Buffer.from(text.replaceAll('\n', '\r\n'))],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16LE and no mark', Buffer.from(text, 'utf16le')],
    ['UTF-16BE and no mark', Buffer.from(text, 'utf16le').swap16()],
  ])('reads the same with %s', (_variant, bytes) => {
    expect(read(name, bytes)).toEqual(read(name, text));
  });

  it('does not guess a code page', () => {
    expect(() => read(name, Buffer.from(text, 'latin1'))).toThrow(/:[45] {2}is not UTF-8/);
  });

  it('names a smart quote and a non-breaking space', () => {
    expect(() => read(name, text.replace(/"(.)"/, '“$1”'))).toThrow('smart');
    expect(() => read(name, text.replace(' 1.10', '\u00a01.10'))).toThrow('non-breaking');
  });

  it('gives only a ConfigError when damaged', () => {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('[]{}"\'\\,.:=#&*!<-? \n\t')));
    const edits = fc.array(fc.tuple(fc.nat(text.length), fc.nat(3), fc.array(byte, { maxLength: 3 })), {
      maxLength: 4,
    });
    fc.assert(
      fc.property(edits, (splices) => {
        const bytes = [...Buffer.from(text)];
        for (const [at, removed, added] of splices) bytes.splice(at, removed, ...added);
        let outcome: unknown;
        try {
          outcome = parseFile(Buffer.from(bytes), name).kind;
        } catch (error) {
          outcome = error instanceof ConfigError ? 'refused' : error;
        }
        expect(['map', 'empty', 'refused']).toContain(outcome);
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});

it('keeps leading zeros in YAML', () => {
  expect(read('a.yml', '0123: 0123')).toEqual(['/0123@1=0123']);
});

it('places TOML values past strings, comments, dotted keys and arrays of tables', () => {
  const text = [
    `s = '''a = 1`,
    `[b]'''' # c = [`,
    `"d.e" . 'f' = [ # ]`,
    `  1_0, { g = 1979-05-27 07:32:00Z },`,
    `]`,
    `[[t]]`,
    `[[t]]`,
    `[t.u]`,
    `v = 0x10`,
  ].join('\n');
  expect(read('a.toml', text)).toEqual([
    `/s@1=a = 1\n[b]'`,
    '/d.e/f/0@4=1_0',
    '/d.e/f/1/g@4=1979-05-27 07:32:00Z',
    '/t/1/u/v@9=0x10',
  ]);
});

it('reads the strings of any JSON as JSON.parse does', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (text) => {
      expect(read('a.json', JSON.stringify({ a: [text] }))).toEqual([`/a/0@1=${text}`]);
    }),
    { seed: 1 },
  );
});

const laughs = Array.from({ length: 9 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n}, `.repeat(9)}]`).join('\n');
const tower = Array.from({ length: 40 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}]`).join('\n');

it.each([
  ['aliases that multiply', 'a.yml', `a0: &a0 x\n${laughs}`, 'expands to more than'],
  ['aliases that nest', 'a.yml', `a0: &a0 x\n${tower}`, 'levels deep'],
  ['an alias of itself', 'a.yml', 'a: &a [*a]', 'no finished anchor'],
  ['deep YAML', 'a.yml', `a: ${'['.repeat(5000)}${']'.repeat(5000)}`, 'levels deep'],
  ['deep JSON', 'a.json', '['.repeat(5000), 'levels deep'],
  ['deep TOML', 'a.toml', `${'a.'.repeat(5000)}a = 1`, 'levels deep'],
  ['a tab as indentation', 'a.yml', 'a:\n\tb: 1', 'a.yml:2  is indented with a tab'],
  ['a second document', 'a.yml', 'a: 1\n---\nb: 1', 'second YAML document'],
  ['a trailing comma', 'a.json', '{\n"a": 1,\n}', 'a.json:2  is not valid JSON: it allows no trailing comma'],
  ['a comment in JSON', 'a.json', '{ // a\n}', 'no comments'],
  ['a pasted code fence', 'a.toml', '```toml\na = 1\n```', 'Markdown code fence'],
  ['an unquoted variable in a flow list', 'a.yml', 'a: [${A}]', 'needs quotes'],
  ['a list at the top', 'a.yml', '- a', 'must hold keys'],
])('refuses %s', (_case, name, text, message) => {
  expect(() => read(name, text)).toThrow(message);
});

it.each([
  ['a.yml', 'password: !hunter2'],
  ['a.yml', 'password: *hunter2'],
  ['a.yml', 'password: |hunter2'],
  ['a.yml', 'password: "a" hunter2'],
  ['a.yml', 'password: !hunter2!a b'],
  ['a.json', '{ "password": hunter2 }'],
  ['a.toml', 'password = hunter2'],
])('does not quote the line in the syntax error of %s, %s', (name, text) => {
  expect(() => read(name, text)).toThrow(/^(?!.*hunter2)a\.\w+:1 /s);
});
