import fc from 'fast-check';
import { splitUrl } from './endpoint-url';

const name = fc.stringMatching(/^\*?[a-z]{1,8}$/);

it('gives back any parameters, however they are joined', () => {
  const parameters = fc.array(fc.tuple(name, fc.string({ unit: 'grapheme' }), fc.constantFrom('?', '&')), {
    minLength: 1,
  });
  fc.assert(
    fc.property(parameters, fc.constantFrom('?', '&', '/'), (given, first) => {
      const query = given.map(
        ([key, value, joint], index) => `${index ? joint : first}${key}=${encodeURIComponent(value)}`,
      );
      expect(splitUrl(`shm://a/B${query.join('')}`, () => true)).toEqual({
        url: 'shm://a/B',
        parameters: given.map(([key, value]) => [key, value]),
      });
    }),
    { seed: 1 },
  );
});

it('gives only its own error for any text', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'a:/?&=%*E9 '), maxLength: 30 }), (text) => {
      try {
        expect(text.startsWith(splitUrl(text, () => true).url)).toBe(true);
      } catch (error) {
        expect(error.message).toContain('starts no escape');
      }
    }),
    { seed: 2 },
  );
});
