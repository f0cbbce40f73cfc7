import type { MsgRequest } from '@nats-io/jetstream';
import { Feed } from '../broker/feed';
import { fromNats } from './jetstream-messages';
import type { JetStreamSettings } from './jetstream-settings';
import { JetStreamWire, verdictOn } from './jetstream-wire';

/** Messages read ahead, a round trip each. */
const PAGE = 20;
const START = { seq: 0, time: 0 };

/** Reads a stream by sequence number. A consumer would not do: a work queue allows only the one that empties it. */
export class JetStreamReader extends Feed<never> {
  private readonly wire: JetStreamWire;
  /** The latest message that was read. */
  private last: { seq: number; time: number };
  private atEnd = false;

  constructor(
    settings: JetStreamSettings,
    private readonly client: string,
    previous: JetStreamReader | undefined,
  ) {
    super();
    this.wire = new JetStreamWire(this, settings);
    this.last = previous?.last ?? START;
    this.arrived = [...(previous?.arrived ?? [])];
  }

  async open(): Promise<void> {
    await this.wire.open(this.client, undefined);
    if (!this.wire.reachesBackTo(this.last.time)) this.last = START;
  }

  override async want(): Promise<void> {
    const { manager, stream, subject } = this.wire;
    const { name } = stream.config;
    do {
      const request = { seq: this.last.seq + 1, next_by_subj: subject } as MsgRequest;
      const stored = await manager.streams.getMessage(name, request).catch((error: unknown) => {
        throw verdictOn(error);
      });
      this.atEnd = stored === null;
      if (stored === null) return;
      this.last = { seq: stored.seq, time: stored.time.getTime() };
      this.add(fromNats(stored.header, stored.data, () => `${name}-${stored.seq}-${stored.time.getTime()}`));
    } while (this.arrived.length < PAGE);
  }

  isDrained(): Promise<boolean> {
    return Promise.resolve(this.atEnd);
  }

  protected hangUp(): Promise<void> {
    return this.wire.close();
  }
}
