import { setImmediate } from 'node:timers';
import { MessageChannel, type MessagePort, receiveMessageOnPort, type Transferable } from 'node:worker_threads';
import { clock } from '../events/clock';
import { detached } from '../events/detached';
import type { Packed } from './message-classes';
import { EMPTY, ENDED, Ring } from './ring';

const FIRST_RING = 16 * 1024;
/** A longer message goes through the port, so that one of them does not leave a large ring behind. */
const LONGEST_INLINE = 32 * 1024;

/** Milliseconds of reading before the event loop gets a turn. */
const SLICE = 0.05;
/** Milliseconds for which a reader keeps looking before it sleeps. Waking a thread costs both sides about as much. */
const LINGER = 0.05;
/** A reader whose lingering finds nothing tries it ever more rarely, down to once in this many wakes. */
const RAREST_LINGER = 64;

const HEADER = 32;
const [KIND, FORM, HAS_PARCEL, SLOT, OFFER, LENGTH, ID, TIME] = [0, 1, 2, 4, 8, 12, 16, 24];
const NO_BYTES = new Uint8Array();
const NO_MESSAGE: Packed = { form: 0, bytes: NO_BYTES };

/** What travels on a link. Each kind uses the fields that it needs. */
export interface Frame {
  readonly kind: number;
  readonly slot?: number;
  readonly offer?: number;
  readonly id?: number;
  readonly time?: number;
  /** On arrival, its bytes are good only until the receiver returns. */
  readonly message?: Packed;
  /** For what is rare, and not worth a binary form: anything that `postMessage` takes. */
  readonly extra?: unknown;
}

/** The part of a frame that goes through the port, or the ring that follows a full one. */
interface Parcel {
  readonly extra?: unknown;
  readonly bytes?: Uint8Array;
  readonly ring?: SharedArrayBuffer;
}

export interface PipeEnd {
  readonly port: MessagePort;
  readonly side: 0 | 1;
  /** By the side that writes. */
  readonly rings: readonly [SharedArrayBuffer, SharedArrayBuffer];
  /** By the side that reads: 1 while it will look at its ring without being woken. */
  readonly awake: Int32Array;
}

export function pipeEnds(): [PipeEnd, PipeEnd] {
  const { port1, port2 } = new MessageChannel();
  const shared = {
    rings: [Ring.allocate(FIRST_RING), Ring.allocate(FIRST_RING)] as const,
    awake: new Int32Array(new SharedArrayBuffer(8)),
  };
  return [
    { ...shared, port: port1, side: 0 },
    { ...shared, port: port2, side: 1 },
  ];
}

/**
 * Frames in order between two threads, through shared memory. A frame can be read as soon as it is sent, even if its
 * sender then blocks or dies, and a whole burst costs one wake-up. Both ends are one build, so the form has no version.
 */
export class Pipe {
  private outgoing: Ring;
  private incoming: Ring;
  private readonly parcels: Parcel[] = [];
  private state: 'open' | 'portClosed' | 'closed' = 'open';
  private polling = false;
  private lingerUntil = 0;
  private lingerEvery = 1;
  private wakes = 0;

  constructor(
    private readonly end: PipeEnd,
    private readonly receive: (frame: Required<Frame>) => void,
    onClose: () => void,
  ) {
    this.outgoing = new Ring(end.rings[end.side]);
    this.incoming = new Ring(end.rings[end.side === 0 ? 1 : 0]);
    end.port.on('message', (parcel: Parcel | null) => {
      if (parcel !== null) this.parcels.push(parcel);
      else if (!this.polling) detached(() => this.poll(true));
    });
    end.port.on('close', () => {
      if (this.state === 'open') this.state = 'portClosed';
      onClose();
    });
  }

  send(
    { kind, slot = 0, offer = 0, id = 0, time = 0, message = NO_MESSAGE, extra }: Frame,
    transfer?: Transferable[],
  ): void {
    if (this.state !== 'open') return;
    const { port, awake, side } = this.end;
    const inline = message.bytes.length <= LONGEST_INLINE ? message.bytes : NO_BYTES;
    const at = this.reserve(HEADER + inline.length);
    const hasParcel = extra !== undefined || inline !== message.bytes;
    // Before the frame is published, so that it is there when the reader wants it.
    if (hasParcel) port.postMessage({ extra, bytes: inline === message.bytes ? undefined : message.bytes }, transfer);
    const { bytes, view } = this.outgoing;
    view.setUint8(at + KIND, kind);
    view.setUint8(at + FORM, message.form);
    view.setUint8(at + HAS_PARCEL, Number(hasParcel));
    view.setUint32(at + SLOT, slot, true);
    view.setUint32(at + OFFER, offer, true);
    view.setUint32(at + LENGTH, inline.length, true);
    view.setFloat64(at + ID, id, true);
    view.setFloat64(at + TIME, time, true);
    bytes.set(inline, at + HEADER);
    this.outgoing.publish();
    if (Atomics.load(awake, 1 - side) === 0 && Atomics.exchange(awake, 1 - side, 1) === 0) port.postMessage(null);
  }

  /** Reads what has already been sent, and closes. */
  close(): void {
    while (this.readOne());
    this.state = 'closed';
    this.end.port.close();
  }

  private reserve(length: number): number {
    const at = this.outgoing.reserve(length);
    if (at !== ENDED) return at;
    const ring = Ring.allocate(2 * (this.outgoing.bytes.length + length));
    this.end.port.postMessage({ ring });
    this.outgoing.end();
    this.outgoing = new Ring(ring);
    return this.outgoing.reserve(length);
  }

  private readonly poll = (woken = false): void => {
    const { awake, side } = this.end;
    if (woken) Atomics.store(awake, side, 1);
    const start = clock();
    let now = start;
    if (this.readOne()) {
      while ((now = clock()) - start < SLICE && this.readOne());
      if (!woken) this.lingerEvery = 1;
      this.lingerUntil = !woken || ++this.wakes % this.lingerEvery === 0 ? clock() + LINGER : 0;
    }
    if (this.state === 'closed') return;
    if (now >= this.lingerUntil) {
      if (this.lingerUntil > 0) this.lingerEvery = Math.min(2 * this.lingerEvery, RAREST_LINGER);
      this.lingerUntil = 0;
      Atomics.store(awake, side, 0);
      // A frame sent just before that was seen has woken nobody.
      this.polling = this.incoming.peek() !== EMPTY;
      if (this.polling) setImmediate(this.poll, true);
    } else {
      this.polling = true;
      setImmediate(this.poll);
    }
  };

  private readOne(): boolean {
    if (this.state === 'closed') return false;
    let at = this.incoming.peek();
    for (; at === ENDED; at = this.incoming.peek())
      this.incoming = new Ring(this.nextParcel().ring as SharedArrayBuffer);
    if (at === EMPTY) return false;
    const { bytes, view } = this.incoming;
    const parcel = view.getUint8(at + HAS_PARCEL) === 0 ? undefined : this.nextParcel();
    const length = view.getUint32(at + LENGTH, true);
    try {
      this.receive({
        kind: view.getUint8(at + KIND),
        slot: view.getUint32(at + SLOT, true),
        offer: view.getUint32(at + OFFER, true),
        id: view.getFloat64(at + ID, true),
        time: view.getFloat64(at + TIME, true),
        message: {
          form: view.getUint8(at + FORM),
          bytes: parcel?.bytes ?? (length === 0 ? NO_BYTES : bytes.subarray(at + HEADER, at + HEADER + length)),
        },
        extra: parcel?.extra,
      });
    } finally {
      this.incoming.release();
    }
    return true;
  }

  private nextParcel(): Parcel {
    let parcel: Parcel | null | undefined = this.parcels.shift();
    // Never from a closed port: all has been delivered by then, and Node crashes on such a read.
    while (!parcel && this.state === 'open') {
      const next = receiveMessageOnPort(this.end.port);
      if (next === undefined) break;
      parcel = next.message as Parcel | null;
    }
    if (!parcel) throw new Error('A frame between two threads has lost its parcel.');
    return parcel;
  }
}
