import { type MessagePort, receiveMessageOnPort, type Transferable } from 'node:worker_threads';
import type { Packed } from './message-classes';

/** A batch goes at this many frames, so that the two threads work side by side on one burst. */
const BATCH_FRAMES = 32;
const BATCH_BYTES = 64 * 1024;

const HEADER = 32;
const [KIND, FORM, HAS_EXTRA, SLOT, OFFER, LENGTH, ID, TIME] = [0, 1, 2, 4, 8, 12, 16, 24];
const NO_MESSAGE: Packed = { form: 0, bytes: new Uint8Array() };

/** What travels on a link. Each kind uses the fields that it needs. */
export interface Frame {
  readonly kind: number;
  readonly slot?: number;
  readonly offer?: number;
  readonly id?: number;
  readonly time?: number;
  readonly message?: Packed;
  /** For what is rare, and not worth a binary form: anything that `postMessage` takes. */
  readonly extra?: unknown;
}

type Batch = ArrayBuffer | [bytes: ArrayBuffer, extras: unknown[]];

/**
 * Frames in order over a port. The first of a tick goes at once, so a lone one never waits; those behind it go in
 * batches. Both ends are the same build in one process, so the form has no version.
 */
export class Pipe {
  private bytes = new Uint8Array(BATCH_BYTES);
  private view = new DataView(this.bytes.buffer);
  private length = 0;
  private frames = 0;
  private extras: unknown[] = [];
  private inTick = false;
  private portClosed = false;

  constructor(
    private readonly port: MessagePort,
    private readonly receive: (frame: Required<Frame>) => void,
    onClose: () => void,
  ) {
    port.on('message', (batch: Batch) => this.read(batch));
    port.on('close', () => {
      this.portClosed = true;
      onClose();
    });
  }

  send(frame: Frame): void {
    this.write(frame);
    if (!this.inTick) {
      this.inTick = true;
      process.nextTick(this.endTick);
      this.flush();
    } else if (this.frames >= BATCH_FRAMES || this.length >= BATCH_BYTES) {
      this.flush();
    }
  }

  /** Sends a frame at once, behind any that wait. */
  sendNow(frame: Frame, transfer?: Transferable[]): void {
    this.write(frame);
    this.flush(transfer);
  }

  flush(transfer?: Transferable[]): void {
    if (this.length === 0) return;
    const { extras } = this;
    const bytes = this.bytes.buffer.slice(0, this.length);
    this.length = this.frames = 0;
    if (extras.length > 0) this.extras = [];
    if (this.bytes.length > 4 * BATCH_BYTES) this.resize(BATCH_BYTES);
    this.port.postMessage(extras.length === 0 ? bytes : [bytes, extras], transfer);
  }

  /** Reads what has already arrived, and closes. */
  close(): void {
    // Everything has been read by then, and Node crashes on reading from a port during its `close` event.
    if (this.portClosed) return;
    for (let next = receiveMessageOnPort(this.port); next !== undefined; next = receiveMessageOnPort(this.port)) {
      this.read(next.message as Batch);
    }
    this.port.close();
  }

  private readonly endTick = (): void => {
    this.inTick = false;
    this.flush();
  };

  private write({ kind, slot = 0, offer = 0, id = 0, time = 0, message = NO_MESSAGE, extra }: Frame): void {
    const at = this.length;
    const end = at + HEADER + message.bytes.length;
    if (end > this.bytes.length) this.resize(end + BATCH_BYTES);
    const { view } = this;
    view.setUint8(at + KIND, kind);
    view.setUint8(at + FORM, message.form);
    view.setUint8(at + HAS_EXTRA, extra === undefined ? 0 : 1);
    view.setUint32(at + SLOT, slot, true);
    view.setUint32(at + OFFER, offer, true);
    view.setUint32(at + LENGTH, message.bytes.length, true);
    view.setFloat64(at + ID, id, true);
    view.setFloat64(at + TIME, time, true);
    this.bytes.set(message.bytes, at + HEADER);
    if (extra !== undefined) this.extras.push(extra);
    this.length = end;
    this.frames++;
  }

  private resize(size: number): void {
    const bytes = new Uint8Array(size);
    bytes.set(this.bytes.subarray(0, this.length));
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }

  private read(batch: Batch): void {
    const [buffer, extras] = Array.isArray(batch) ? batch : [batch];
    const view = new DataView(buffer);
    let extra = 0;
    for (let at = 0; at < buffer.byteLength;) {
      const length = view.getUint32(at + LENGTH, true);
      this.receive({
        kind: view.getUint8(at + KIND),
        slot: view.getUint32(at + SLOT, true),
        offer: view.getUint32(at + OFFER, true),
        id: view.getFloat64(at + ID, true),
        time: view.getFloat64(at + TIME, true),
        message:
          length === 0 && view.getUint8(at + FORM) === 0
            ? NO_MESSAGE
            : { form: view.getUint8(at + FORM), bytes: Buffer.from(buffer, at + HEADER, length) },
        extra: view.getUint8(at + HAS_EXTRA) === 0 ? undefined : extras?.[extra++],
      });
      at += HEADER + length;
    }
  }
}
