import { type ProcContext, ProcError } from '@prosa/core';
import { contractOf, isTvfClass, type Tvf, TypedTvf } from '@prosa/tvf';
import { commitInGroup } from '../store/group-commit';
import { parseQueueUrl } from '../store/queue-url';
import { Store } from '../store/store';
import type { DurableSettings } from './durable-settings';
import { OTHER_KEY, Seal } from './seal';

type Side = new () => object;

/** One side of a service, as the bus would carry it. */
export function toMessage(side: Side, value: unknown): Tvf {
  return isTvfClass(side) ? (value as Tvf).clone() : contractOf(side).encode(value as object);
}

export function fromMessage(side: Side, message: Tvf): unknown {
  return isTvfClass(side) ? message.clone() : contractOf(side).decode(message);
}

/** A named place in the embedded store, whose messages are sealed. */
export class Vault {
  readonly name: string;
  readonly store: Store;
  private readonly seal: Seal;
  private readonly busy = new Set<Promise<unknown>>();
  private closing: Promise<void> | undefined = undefined;

  /** `oldest` selects the payload that is the likeliest to need an earlier key. */
  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: DurableSettings,
    oldest: string,
  ) {
    const { url, key, oldKeys } = settings;
    const place = parseQueueUrl(url);
    if (!place?.queue) throw new TypeError(`${url} must be like shm://system/NAME`);
    if (key !== undefined && key.length < 32) throw new TypeError(`The key of ${url} must have 32 characters or more`);
    this.name = place.queue;
    this.seal = new Seal(key, oldKeys);
    this.store = Store.of(place.system);
    const [row] = this.store.all<{ payload: ArrayBuffer }>(oldest, this.name);
    if (row === undefined || this.seal.hasKeyOf(Buffer.from(row.payload))) return;
    this.store.release();
    throw new ProcError(`${url} holds an entry that ${OTHER_KEY}`);
  }

  /** Throws if the message would be stored in clear with a field that the logs would mask. */
  admit(message: Tvf, side: Side, what: string): void {
    if (this.settings.key === undefined && this.ctx.mask(message, side)?.equals(message) !== true) this.refuse(what);
  }

  refuse(what: string): never {
    throw new TypeError(`${what} has a masked field, so ${this.settings.url} needs a key to store it`);
  }

  /** A TypedTvf can hold a message of any class. */
  pack(fields: TypedTvf, row: string): Buffer {
    return this.seal.close(fields.serialize(), `${this.name} ${row}`);
  }

  unpack(payload: ArrayBuffer, row: string): TypedTvf {
    return TypedTvf.deserialize(this.seal.open(Buffer.from(payload), `${this.name} ${row}`));
  }

  commit<T>(work: () => T): Promise<T> {
    return commitInGroup(this.store, work);
  }

  /** The store stays open for the work. Once it is closing, new work is refused. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    if (this.closing !== undefined) throw new Error(`${this.settings.url} is closed`);
    const running = work();
    this.busy.add(running);
    try {
      return await running;
    } finally {
      this.busy.delete(running);
    }
  }

  close(last: () => void = () => undefined): Promise<void> {
    return (this.closing ??= Promise.allSettled(this.busy).then(() => {
      last();
      this.store.release();
    }));
  }
}
