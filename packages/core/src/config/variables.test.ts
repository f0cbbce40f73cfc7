import fc from 'fast-check';
import { escapeVariables, replaceVariables } from './variables';

const tricky = fc.array(fc.constantFrom('$', '{', '}', ':-', 'A', '${A}', '$&', ' ')).map((parts) => parts.join(''));

it.each([
  ['x${A}y${A}', 'xaya'],
  ['${EMPTY}', ''],
  ['${EMPTY:-b}', 'b'],
  ['${UNSET:-tcp://b:1}', 'tcp://b:1'],
  ['${UNSET:-}', ''],
  ['$${A} $A $$', '${A} $A $$'],
])('makes %j into %j', (text, expected) => {
  expect(replaceVariables(text, { A: 'a', EMPTY: '' })).toEqual({ text: expected, mistakes: [] });
});

it.each(['${UNSET}', '${toString}', '${A', '${}', '${A:b}', '${B:-${A}}'])('refuses %s', (text) => {
  expect(replaceVariables(text, { A: 'a' }).mistakes).toHaveLength(1);
});

it('inserts a value exactly as it is', () => {
  fc.assert(
    fc.property(tricky, (value) => {
      expect(replaceVariables('<${A}>', { A: value }).text).toBe(`<${value}>`);
    }),
    { seed: 1 },
  );
});

it('gives back any text that was escaped', () => {
  fc.assert(
    fc.property(tricky, (text) => {
      expect(replaceVariables(escapeVariables(text), {})).toEqual({ text, mistakes: [] });
    }),
    { seed: 1, numRuns: 500 },
  );
});
