import { ServiceError } from '@prosa/core';
import { SimpleStringTvf, tvf } from '@prosa/tvf';
import fc from 'fast-check';
import { type Envelope, readEnvelope, writeEnvelope } from './tvf-wire';

const id = fc.maxSafeNat();
const text = fc.string({ unit: 'binary' });
const data = fc
  .tuple(text, fc.bigInt(0n, 2n ** 63n - 1n), fc.boolean())
  .map(([a, b, plain]) => (plain ? tvf(SimpleStringTvf, { 1: 'text', 2: b }) : tvf({ 1: a, 2: { 3: b } })));
const error = fc
  .tuple(fc.constantFrom('timeout', 'protocol', 'internal'), text, fc.boolean(), fc.option(data, { nil: undefined }))
  .map(([kind, message, delivered, data]) => new ServiceError(kind, message, { delivered, data }));
const trace = fc.option(fc.record({ traceparent: text, tracestate: text }, { requiredKeys: ['traceparent'] }), {
  nil: undefined,
});
const envelope = fc.oneof(
  fc.record({ type: fc.constant('request'), id, service: text, timeout: fc.nat(), trace, data }),
  fc.record({ type: fc.constant('response'), id, data }),
  fc.record({ type: fc.constant('error'), id, error }),
  fc.record({ type: fc.constant('ping'), id }),
  fc.record({ type: fc.constant('goodbye'), reason: text }),
) as fc.Arbitrary<Envelope>;

it('reads back what it writes', () => {
  fc.assert(
    fc.property(envelope, (sent) => {
      const read = readEnvelope(writeEnvelope(sent));
      expect(read).toEqual(sent);
      if (sent.type === 'error') expect({ ...read['error'] }).toEqual({ ...sent.error });
    }),
    { seed: 1 },
  );
});

it('gives only a protocol error for damaged bytes', () => {
  fc.assert(
    fc.property(envelope, fc.nat(), fc.nat(255), (sent, at, byte) => {
      const frame = writeEnvelope(sent);
      frame[at % frame.length] = byte;
      try {
        readEnvelope(frame);
      } catch (thrown) {
        expect(thrown).toMatchObject({ name: 'ServiceError', kind: 'protocol' });
      }
      expect(() => readEnvelope(writeEnvelope(sent).subarray(0, at % frame.length))).toThrow(ServiceError);
    }),
    { seed: 2, numRuns: 300 },
  );
});

it('keeps the bytes of version 1, and names a newer version', () => {
  const request = { type: 'request', id: 7, service: 'A', timeout: 100, data: tvf({ 1: 'x' }) } as const;
  expect(writeEnvelope(request).toString('hex')).toBe(
    '0106' + '000501010501020507' + '03010141' + '040564' + '090b0101010178',
  );
  expect(() => readEnvelope(tvf({ 0: 2 }).serialize())).toThrow('it has version 2');
});
