import fc from 'fast-check';
import { Pipe, pipeEnds } from './pipe';

const frame = fc.record({
  kind: fc.nat(255),
  slot: fc.nat(),
  id: fc.maxSafeNat(),
  length: fc.oneof(
    { weight: 10, arbitrary: fc.nat(3000) },
    { weight: 1, arbitrary: fc.integer({ min: 30_000, max: 70_000 }) },
  ),
  extra: fc.option(fc.string(), { nil: undefined, freq: 2 }),
  thenWait: fc.constantFrom(false, false, false, true),
});

it.each(['as they come', 'when the sender has gone'])(
  'delivers frames of any size whole and in order, %s',
  async (when) => {
    await fc.assert(
      fc.asyncProperty(fc.array(frame, { minLength: 1, maxLength: 60, size: 'max' }), async (frames) => {
        const [near, far] = pipeEnds();
        const received = [];
        const sender = new Pipe(near, fail, () => undefined);
        let receiver: Pipe;
        const done = new Promise<void>((resolve) => {
          const receive = ({ kind, slot, id, message, extra }) => {
            const intact = message.bytes.every((byte) => byte === kind);
            if (received.push({ kind, slot, id, length: intact && message.bytes.length, extra }) === frames.length)
              resolve();
          };
          receiver = new Pipe(far, receive, () => receiver.close());
        });
        for (const { length, thenWait, ...rest } of frames) {
          sender.send({ ...rest, message: { form: 0, bytes: new Uint8Array(length).fill(rest.kind) } });
          if (thenWait) await new Promise(setImmediate);
        }
        if (when === 'when the sender has gone') sender.close();
        await done;
        expect(received).toEqual(frames.map(({ thenWait: _thenWait, ...rest }) => rest));
        sender.close();
      }),
      { seed: 4, numRuns: 40 },
    );
  },
);

function fail(): never {
  throw new Error('Nothing was sent this way');
}
