import { ProcError, ServiceError } from '@prosa/core';
import { SimpleStringTvf, tvf, TvfError, TypedTvf } from '@prosa/tvf';
import fc from 'fast-check';
import { Lateness } from './lateness';
import { batchesOf, PacketError, readPacket, requestSize, writePacket } from './packets';
import { Subjects, tokenOf } from './subjects';
import { WireValues } from './wire-values';

const RUNS = { seed: 8, numRuns: 300 };
const text = fc.string({ unit: 'grapheme' });
const number = fc.integer({ min: 0, max: 2 ** 48 - 1 });
const record = (model) => fc.record(model, { noNullPrototype: true });
const message = record({ form: text, bytes: fc.uint8Array().map((bytes) => Buffer.from(bytes)) });
const request = record({ id: number, timeout: number, traceparent: text, tracestate: text, message });
const end = fc.constantFrom('response', 'failed', 'refused', 'unanswered');
const service = record({ name: text.filter(Boolean), idempotent: fc.constantFrom(undefined, true, false) });
const packet = fc.oneof(
  ...Object.entries({
    refusal: { reason: text },
    requests: { requests: fc.array(request) },
    outcomes: { outcomes: fc.array(record({ id: number, end, message })) },
    cancel: { ids: fc.array(number) },
    announcement: { validFor: number, services: fc.array(service) },
    question: {},
  }).map(([type, fields]) => record({ type: fc.constant(type), ...fields })),
);

describe('packets', () => {
  it('read back as they were written', () => {
    fc.assert(
      fc.property(packet, number, (packet, clock) => {
        expect(readPacket(writePacket(packet, clock))).toEqual({ packet, clock });
      }),
      RUNS,
    );
  });

  it('keep the layout of version 1', () => {
    const requests = [
      { id: 2, timeout: 500, traceparent: '', tracestate: '', message: { form: '', bytes: Buffer.of(7) } },
    ];
    expect(writePacket({ type: 'requests', requests }, 9).toString('hex')).toBe(
      '01 01 000000000009 000000000002 0000000001f4 00000000 00000000 00000000 0000000107'.replaceAll(' ', ''),
    );
  });

  it('give only a PacketError, however they are damaged', () => {
    fc.assert(
      fc.property(packet, fc.nat(), fc.nat(255), fc.nat(), (packet, at, byte, cut) => {
        const bytes = writePacket(packet, 0);
        bytes[at % bytes.length] = byte;
        try {
          return typeof readPacket(bytes.subarray(0, cut % (2 * bytes.length))).packet.type === 'string';
        } catch (error) {
          return error instanceof PacketError;
        }
      }),
      RUNS,
    );
  });

  it('hold every request in order, within the limits', () => {
    fc.assert(
      fc.property(fc.array(request), fc.integer({ min: 1, max: 5 }), (requests, most) => {
        const maxPayload = 8 + Math.max(0, ...requests.map(requestSize));
        const batches = batchesOf(requests, requestSize, maxPayload, most);
        expect(batches.flat()).toEqual(requests);
        const fits = (requests) => writePacket({ type: 'requests', requests }, 0).length <= maxPayload;
        return batches.every((batch) => batch.length > 0 && batch.length <= most && fits(batch));
      }),
      RUNS,
    );
  });
});

describe('subjects', () => {
  it('make one short token of any name, and another of any other', () => {
    const name = fc.oneof(fc.string({ unit: 'binary', maxLength: 60 }), fc.stringMatching(/^[.%02e]{1,5}$/));
    fc.assert(
      fc.property(
        name.filter(Boolean),
        name,
        (a, b) => /^[\w%#-]{1,128}$/.test(tokenOf(a)) && (a === b || tokenOf(a) !== tokenOf(b)),
      ),
      RUNS,
    );
  });

  it.each(['x', 'prosa.other.to.a.b', 'prosa.n.to.a', 'prosa.n.to.a.b.c', 'prosa.n.to.*.b', 'prosa.n.call.S'])(
    'take %s for no instance',
    (subject) => expect(new Subjects('n').readTo(subject)).toBeUndefined(),
  );
});

describe('values', () => {
  class Own extends TypedTvf {}
  const values = new WireValues(Own);

  it('keep their class, which must be known by name', () => {
    for (const type of [TypedTvf, SimpleStringTvf, Own])
      expect(values.unpack(values.pack(tvf(type, { 1: 'é' })))).toStrictEqual(tvf(type, { 1: 'é' }));
    expect(() => new WireValues(TypedTvf).unpack(values.pack(new Own()))).toThrow(/it is a Own. Name that class/);
  });

  it('keep a whole error, with its causes', () => {
    const root = Object.assign(new TvfError('conversion', 'too long', 4), { cause: 'text' });
    const cause = new ServiceError('unreachable', 'b', {
      service: 'B',
      cause: new ProcError('c', { recoverable: true, cause: root }),
    });
    const sent = new ServiceError('overloaded', 'a', { service: 'A', delivered: true, data: tvf({ 39: '05' }), cause });
    const error = values.unpackError(values.packError(sent));
    expect(error).toMatchObject({ kind: 'overloaded', message: 'a', service: 'A', delivered: true, data: sent.data });
    expect(error.cause).toMatchObject({
      kind: 'unreachable',
      service: 'B',
      delivered: false,
      cause: { recoverable: true },
    });
    expect(error.cause.cause).toBeInstanceOf(ProcError);
    expect(error.cause.cause.cause).toBeInstanceOf(TvfError);
    expect(error.cause.cause.cause).toMatchObject({ kind: 'conversion', tag: 4, message: root.message, cause: 'text' });
  });

  it('carry an error with any text and any cause, even itself', () => {
    const loop = new Error('loop');
    loop.cause = loop;
    fc.assert(
      fc.property(text, fc.oneof(fc.anything({ withBigInt: true }), fc.constant(loop)), (message, cause) => {
        const sent = new ServiceError('internal', `${message}\ud800`, { cause });
        expect(values.unpackError(values.packError(sent)).message).toBe(`${message}\ufffd`);
      }),
      RUNS,
    );
  });
});

describe('lateness', () => {
  it('is the delay beyond the quickest packet, whatever the two clocks read', () => {
    const lateness = new Lateness();
    expect([lateness.of(9e6, 10), lateness.of(9e6 + 100, 120)]).toEqual([0, 0]);
    expect(lateness.of(9e6 + 200, 3210)).toBeCloseTo(3000, -1);
    expect(lateness.of(9e6 + 3210, 3220)).toBe(0);
  });

  it('takes neither a stall after an earlier hiccup nor a growing backlog for a delay that stays', () => {
    const stalled = new Lateness();
    expect([stalled.of(0, 0), stalled.of(100, 180)].map(Math.round)).toEqual([0, 80]);
    expect(stalled.of(4000, 4900)).toBeCloseTo(900, -2);
    const behind = new Lateness();
    behind.of(0, 0);
    for (let second = 1; second < 10; second++)
      expect(behind.of(second * 1000, second * 1300)).toBeCloseTo(second * 300, -2);
  });

  it('allows for drift, and accepts a delay that stays', () => {
    const lateness = new Lateness();
    for (let hour = 0; hour < 24; hour++) expect(lateness.of(hour * 3.6e6, hour * 3.6e6 * 1.0005)).toBe(0);
    const suspended = new Lateness();
    suspended.of(0, 0);
    expect([0, 1000, 2000, 3000].map((time) => suspended.of(time, 60_000 + time) > 0)).toEqual([
      true,
      true,
      false,
      false,
    ]);
  });
});
