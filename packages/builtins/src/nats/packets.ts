import type { BridgedService, RequestFate } from '@prosa/core';
import { blockSize, ByteReader, ByteWriter } from './bytes';

// Each NATS message is one packet. docs/cluster.md gives the layout. Instances are upgraded apart, so any change needs
// a new version; a refusal reads the same in all of them.
const VERSION = 1;
const TYPES = ['refusal', 'requests', 'outcomes', 'cancel', 'announcement', 'question'] as const;
const ENDS = ['response', 'failed', 'refused', 'unanswered'] as const;
const IDEMPOTENT = [undefined, false, true] as const;
const [ID, TIME] = [6, 6];
const LONGEST_TIME = 2 ** 48 - 1;

/** The version, the type and the sender's clock. */
export const HEADER_SIZE = 2 + TIME;

/** A TVF message or an error, as bytes. */
export interface Packed {
  /** Its class. Empty for the usual one. */
  readonly form: string;
  readonly bytes: Uint8Array;
}

export interface WireRequest {
  readonly id: number;
  /** Whole milliseconds that remain. */
  readonly timeout: number;
  /** Empty if there is none. */
  readonly traceparent: string;
  readonly tracestate: string;
  readonly message: Packed;
}

export interface WireOutcome {
  readonly id: number;
  readonly end: 'response' | RequestFate;
  readonly message: Packed;
}

export type Packet =
  /** None of the requests that this answers was read. */
  | { readonly type: 'refusal'; readonly reason: string }
  | { readonly type: 'requests'; readonly requests: readonly WireRequest[] }
  | { readonly type: 'outcomes'; readonly outcomes: readonly WireOutcome[] }
  | { readonly type: 'cancel'; readonly ids: readonly number[] }
  /** All that its sender offers, for `validFor` milliseconds. */
  | { readonly type: 'announcement'; readonly validFor: number; readonly services: readonly BridgedService[] }
  /** Asks for an announcement. */
  | { readonly type: 'question' };

/** A packet cannot be read. */
export class PacketError extends Error {
  constructor(
    readonly reason: 'malformed' | 'version',
    message: string,
  ) {
    super(message);
  }
}

export function requestSize({ traceparent, tracestate, message }: WireRequest): number {
  return (
    ID + TIME + blockSize(traceparent) + blockSize(tracestate) + blockSize(message.form) + blockSize(message.bytes)
  );
}

export function outcomeSize({ message }: WireOutcome): number {
  return ID + 1 + blockSize(message.form) + blockSize(message.bytes);
}

export function idSize(): number {
  return ID;
}

/** `clock` is any steady count of milliseconds. Only the differences between one sender's readings mean anything. */
export function writePacket(packet: Packet, clock: number): Buffer {
  const start = <T>(items: readonly T[], sizeOf: (item: T) => number, more = 0): ByteWriter =>
    new ByteWriter(items.reduce((size, item) => size + sizeOf(item), HEADER_SIZE + more))
      .unsigned(VERSION, 1)
      .unsigned(TYPES.indexOf(packet.type), 1)
      .unsigned(Math.floor(clock), TIME);
  switch (packet.type) {
    case 'refusal':
      return start([packet.reason], blockSize).block(packet.reason).buffer;
    case 'requests': {
      const out = start(packet.requests, requestSize);
      for (const { id, timeout, traceparent, tracestate, message } of packet.requests) {
        out.unsigned(id, ID).unsigned(Math.min(timeout, LONGEST_TIME), TIME);
        out.block(traceparent).block(tracestate).block(message.form).block(message.bytes);
      }
      return out.buffer;
    }
    case 'outcomes': {
      const out = start(packet.outcomes, outcomeSize);
      for (const { id, end, message } of packet.outcomes)
        out.unsigned(id, ID).unsigned(ENDS.indexOf(end), 1).block(message.form).block(message.bytes);
      return out.buffer;
    }
    case 'cancel':
      return packet.ids.reduce((out, id) => out.unsigned(id, ID), start(packet.ids, idSize)).buffer;
    case 'announcement': {
      const out = start(packet.services, ({ name }) => 1 + blockSize(name), TIME);
      out.unsigned(Math.ceil(packet.validFor), TIME);
      for (const { name, idempotent } of packet.services) out.unsigned(IDEMPOTENT.indexOf(idempotent), 1).block(name);
      return out.buffer;
    }
    case 'question':
      return start([], idSize).buffer;
  }
}

/** Whatever the bytes, its only error is a `PacketError`. */
export function readPacket(bytes: Uint8Array): { packet: Packet; clock: number } {
  const [version = 0, type] = bytes;
  if (version > VERSION && type !== 0 && bytes.length >= HEADER_SIZE)
    throw new PacketError(
      'version',
      `it has version ${version} of the wire form, and this release reads version ${VERSION}`,
    );
  try {
    const reader = new ByteReader(bytes);
    if (reader.unsigned(1) === 0) throw new RangeError('it has no version');
    const [known, clock] = [choice(reader, TYPES), reader.unsigned(TIME)];
    const packet = readBody(known, reader);
    if (!reader.done) throw new RangeError('it has bytes left over');
    return { packet, clock };
  } catch (error) {
    throw new PacketError('malformed', (error as Error).message);
  }
}

function choice<T>(reader: ByteReader, choices: readonly T[]): T {
  const index = reader.unsigned(1);
  if (index >= choices.length) throw new RangeError(`it holds the unknown code ${index}`);
  return choices[index] as T;
}

function readBody(type: Packet['type'], reader: ByteReader): Packet {
  const rest = <T>(readOne: () => T): T[] => {
    const items: T[] = [];
    while (!reader.done) items.push(readOne());
    return items;
  };
  switch (type) {
    case 'refusal':
      return { type, reason: reader.text() };
    case 'requests':
      return { type, requests: rest(() => readRequest(reader)) };
    case 'outcomes':
      return { type, outcomes: rest(() => readOutcome(reader)) };
    case 'cancel':
      return { type, ids: rest(() => reader.unsigned(ID)) };
    case 'announcement':
      return { type, validFor: reader.unsigned(TIME), services: rest(() => readService(reader)) };
    case 'question':
      return { type };
  }
}

function readRequest(reader: ByteReader): WireRequest {
  return {
    id: reader.unsigned(ID),
    timeout: reader.unsigned(TIME),
    traceparent: reader.text(),
    tracestate: reader.text(),
    message: { form: reader.text(), bytes: reader.block() },
  };
}

function readOutcome(reader: ByteReader): WireOutcome {
  return {
    id: reader.unsigned(ID),
    end: choice(reader, ENDS),
    message: { form: reader.text(), bytes: reader.block() },
  };
}

function readService(reader: ByteReader): BridgedService {
  const service = { idempotent: choice(reader, IDEMPOTENT), name: reader.text() };
  if (service.name === '') throw new RangeError('it names a service with no name');
  return service;
}

/** Cuts a list into runs of at most `most` items, each of which fits a packet of `maxPayload` bytes. */
export function batchesOf<T>(
  items: readonly T[],
  sizeOf: (item: T) => number,
  maxPayload: number,
  most = Infinity,
): T[][] {
  const batches: T[][] = [];
  let [batch, room]: [T[], number] = [[], 0];
  for (const item of items) {
    const size = sizeOf(item);
    if (size > room || batch.length >= most) {
      batches.push((batch = []));
      room = maxPayload - HEADER_SIZE;
    }
    batch.push(item);
    room -= size;
  }
  return batches;
}
