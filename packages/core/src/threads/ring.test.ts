import fc from 'fast-check';
import { EMPTY, ENDED, Ring } from './ring';

it('gives back every record whole and in order, through wraps and up to its end', () => {
  const step = fc.oneof(fc.uint8Array({ minLength: 1, maxLength: 90 }), fc.constant('read'));
  fc.assert(
    fc.property(
      fc.array(step, { minLength: 100, maxLength: 300 }),
      fc.integer({ min: 64, max: 700 }),
      (steps, size) => {
        const buffer = Ring.allocate(size);
        const [writer, reader] = [new Ring(buffer), new Ring(buffer)];
        const unread = [];
        const read = () => {
          const [at, expected] = [reader.peek(), unread.shift()];
          if (expected === undefined) return expect(at).toBe(EMPTY);
          expect(reader.bytes.subarray(at, at + expected.length).equals(expected)).toBe(true);
          reader.release();
        };
        for (const next of steps) {
          if (next === 'read') {
            read();
            continue;
          }
          const at = writer.reserve(next.length);
          if (at === ENDED) continue;
          writer.bytes.set(next, at);
          writer.publish();
          unread.push(next);
        }
        writer.end();
        while (unread.length > 0) read();
        expect(reader.peek()).toBe(ENDED);
      },
    ),
    { seed: 4 },
  );
});
