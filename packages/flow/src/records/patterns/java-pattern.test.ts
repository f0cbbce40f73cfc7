import fc from 'fast-check';
import { javaPattern } from './java-pattern';
import { mapWithinTime, Thrown } from './within-time';

const r = String.raw;
const found = (pattern: string, text: string) => javaPattern(pattern).regex.exec(text)?.[0];

describe('a pattern written for Java', () => {
  it.each([
    ['(?i)get [a-c]+', 'GET aBCd', 'GET aBC'],
    ['a(?i:b)c', 'aBC aBc', 'aBc'],
    ['(a(?i)b)c', 'aBC aBc', 'aBc'],
    ['(?i)a(?-i)b', 'AB Ab', 'Ab'],
    ['(?i)[^a]', 'Ab', 'b'],
    ['(?i)é', 'É', undefined],
    ['(?iu)é', 'É', 'É'],
    [r`\p{Alpha}+\p{Punct}\P{Digit}`, 'é1ab[x', 'ab[x'],
    [r`\p{L}+ \p{IsGreek}\pN`, 'éa α1', 'éa α1'],
    [r`\Q1+(2)\E+\Q.*`, '1+(2)).*', '1+(2)).*'],
    [r`\\Q.`, r`\Qx`, r`\Qx`],
    [r`[\Q^]-\E]+`, 'a^]-', '^]-'],
    ['[a-z&&[^aeiou]]+', 'aebcdi', 'bcd'],
    ['[a-c[x-z]]+', 'daxe', 'ax'],
    [r`[^\S\n]+`, 'a\n \tb', ' \t'],
    [r`[\w-.]+`, ' a-b.c ', 'a-b.c'],
    ['[]a]+', 'x]a', ']a'],
    [r`\-\:\"\ \_\/]}{x`, '-:" _/]}{x', '-:" _/]}{x'],
    [r`\Aa\z`, 'a\n', undefined],
    [r`a\Z`, 'a\n', 'a'],
    ['a$', 'a\r\n', 'a'],
    ['(?m)^b$', 'a\nb\nc', 'b'],
    ['(?s)a.b', 'a\nb', 'a\nb'],
    ['a.b', 'a\nb', undefined],
    [r`\S+`, 'a\u00a0b c', 'a\u00a0b'],
    [r`\h\R`, '\u00a0\r\n', '\u00a0\r\n'],
    ['(?x) a b # note\n c\\ ', 'abc ', 'abc '],
    [r`\x41\x{1F600}\uD83D\uDE00\0101\cA\e`, 'A😀😀A\x01\x1b', 'A😀😀A\x01\x1b'],
    [r`(?<w>a+?)(?<=a)(b)\k<w>\2(?!c)`, 'abab', 'abab'],
  ])('%s finds what Java finds', (pattern, text, expected) => expect(found(pattern, text)).toBe(expected));

  it.each([
    ['a*+', 'possessive quantifier *+'],
    ['a{2}+', 'possessive'],
    ['(?>a)', 'atomic group'],
    [r`\Ga`, r`\G`],
    [r`\y`, r`\y`],
    [r`\p{InGreek}`, r`\p{InGreek}`],
    [r`\p{javaLowerCase}`, 'javaLowerCase'],
    ['(?U)a', '(?U)'],
    ['(?P<a>b)', '(?<name>'],
    [r`(?i)(a)\1`, 'back reference'],
    ['(a', 'unterminated group'],
    ['[a', 'not closed'],
    ['[z-a]', 'out of order'],
    ['*a', 'nothing to repeat'],
    ['a\\', 'ends in a backslash'],
  ])('%s is refused by name', (pattern, message) => expect(() => javaPattern(pattern)).toThrow(message));

  it('counts its groups', () => expect(javaPattern(r`(a)(?:b)[(](?<c>\()(?=(d))`).groups).toBe(3));

  it('finds what JavaScript finds, where the two agree', () => {
    const atom = fc.constantFrom(
      'a',
      'b',
      '.',
      r`\d`,
      r`\W`,
      r`\s`,
      '[ab1]',
      '[^a ]',
      r`[\D1]`,
      '(a|1)',
      '(?:b )',
      r`\.`,
    );
    const piece = fc.tuple(atom, fc.constantFrom('', '', '*', '+?', '{1,2}', '|')).map((parts) => parts.join(''));
    const text = fc.string({ unit: fc.constantFrom(...'abAB1 .'), maxLength: 8 });
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 5 }), text, fc.boolean(), (pieces, line, folds) => {
        expect(found((folds ? '(?i)' : '') + pieces.join(''), line)).toBe(
          new RegExp(pieces.join(''), folds ? 'i' : '').exec(line)?.[0],
        );
      }),
      { seed: 7, numRuns: 1000 },
    );
  });

  it('matches any text that it quotes, and ends on any pattern with words of its own', () => {
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...r`\[]^-&(){}?*+|.$ap1,<>=!:#é😀 `) }), (text) => {
        expect(found(`^\\Q${text}\\E$`, text)).toBe(text);
        try {
          javaPattern(text);
        } catch (error) {
          expect(error.message).toMatch(/^(is no regular expression|has )/);
        }
      }),
      { seed: 7, numRuns: 1000 },
    );
  });
});

it('gives up on the line that a pattern never ends on, and on no other', async () => {
  const results = await mapWithinTime(['aa', `${'a'.repeat(60)}!`, 'b'], 100, (line) => /^(a+)+$/.test(line));
  expect(results).toEqual([true, new Thrown(expect.objectContaining({ type: 'regex_timeout_error' })), false]);
});
