import fc from 'fast-check';
import { put } from '../../formats/data';
import { parseBrokerUrl } from './broker-settings';
import { isSurelyUnder, readHeader, sizeOf, toHeaders } from './headers';

const options = { seed: 9, numRuns: 300 };
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('__proto__', 'prosa-attributes-1', '{"a":1}'));
const attributes = fc.array(fc.tuple(text, text)).map((entries) => {
  const all = {};
  for (const [name, value] of entries) put(all, name, value);
  return all;
});

it('gives any attributes back, whichever of them a broker takes as headers', () => {
  fc.assert(
    fc.property(attributes, fc.func(fc.boolean()), (given, fits) => {
      const read = {};
      for (const [name, value] of Object.entries(toHeaders(given, fits))) readHeader(read, name, Buffer.from(value));
      expect(new Map(Object.entries(read))).toEqual(new Map(Object.entries(given)));
    }),
    options,
  );
});

it('never takes headers for smaller than they are', () => {
  fc.assert(
    fc.property(
      attributes,
      fc.boolean(),
      (given, fits) =>
        !isSurelyUnder(
          sizeOf(
            toHeaders(given, () => fits),
            10,
          ),
          given,
        ),
    ),
    options,
  );
});

it("reads any login and name from a broker's URL", () => {
  const part = fc.string({ unit: 'binary', minLength: 1 });
  fc.assert(
    fc.property(part, part, part, (user, password, name) => {
      const url = `amqp://${encodeURIComponent(user)}:${encodeURIComponent(password)}@a,[::1]:2/${encodeURIComponent(name)}`;
      const servers = [
        { host: 'a', port: 7 },
        { host: '::1', authority: '[::1]:2' },
      ];
      expect(parseBrokerUrl(url, 7)).toMatchObject({ user, password, name, servers, folders: [] });
    }),
    options,
  );
});
