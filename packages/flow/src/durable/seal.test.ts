import fc from 'fast-check';
import { Seal } from './seal';

const [KEY, OTHER] = ['k'.repeat(32), 'o'.repeat(32)];
const seeded = { seed: 12, numRuns: 200 };

it.each([undefined, KEY])('opens what it closed, also after a change from the key %s', (key) => {
  const [before, after] = [new Seal(key), new Seal(OTHER, [key ?? ''])];
  fc.assert(
    fc.property(fc.uint8Array(), fc.string(), (bytes, place) => {
      expect(after.open(before.close(bytes, place), place)).toEqual(Buffer.from(bytes));
    }),
    seeded,
  );
});

it('refuses a changed or cut payload, another place and another key', () => {
  const seal = new Seal(KEY);
  const payload = seal.close(Buffer.from('4111111111111111'), 'here');
  fc.assert(
    fc.property(fc.integer({ min: 2, max: payload.length - 1 }), fc.integer({ min: 1, max: 255 }), (at, bits) => {
      expect(() =>
        seal.open(Buffer.from(payload.map((byte, index) => (index === at ? byte ^ bits : byte))), 'here'),
      ).toThrow(/an entry/);
      expect(() => seal.open(payload.subarray(0, at), 'here')).toThrow(/an entry/);
    }),
    seeded,
  );
  expect(() => seal.open(payload, 'there')).toThrow('damaged');
  expect(() => new Seal(OTHER).open(payload, 'here')).toThrow('old_keys');
  expect(() => seal.open(new Seal(undefined).close(payload, 'here'), 'here')).toThrow('old_keys');
});

it('never closes the same bytes alike', () => {
  const seals = [new Seal(KEY), new Seal(KEY)];
  const bodies = [...seals, ...seals].map((seal) => seal.close(Buffer.alloc(16), '').toString('hex', 34));
  expect(new Set(bodies).size).toBe(4);
});

it('opens a stored payload of version 1', () => {
  expect(
    new Seal(KEY)
      .open(
        Buffer.from(
          '01014939b85727eb49af05191c14f413ee4bcd6d4d3f000000000000000000000000ebd1c78b035171976cbf7af63383335bcadf7b4e64',
          'hex',
        ),
        'here',
      )
      .toString(),
  ).toBe('hello');
});
