import type { MsgRequest } from '@nats-io/jetstream';
import { Feed } from '../broker/feed';
import { fromNats } from './jetstream-messages';
import type { JetStreamSettings } from './jetstream-settings';
import { JetStreamWire, verdictOn } from './jetstream-wire';

/** Messages read ahead, a round trip each. */
const PAGE = 20;

/** Reads a stream by sequence number. A consumer would not do: a work queue allows only the one that empties it. */
export class JetStreamReader extends Feed<never> {
  private readonly wire: JetStreamWire;
  private after: number;
  private atEnd = false;

  constructor(
    settings: JetStreamSettings,
    private readonly client: string,
    private previous: JetStreamReader | undefined,
  ) {
    super();
    this.wire = new JetStreamWire(this, settings);
    this.after = previous?.after ?? 0;
    this.arrived = [...(previous?.arrived ?? [])];
  }

  async open(): Promise<void> {
    await this.wire.open(this.client, undefined);
    if (this.previous !== undefined && !this.wire.hasStreamOf(this.previous.wire)) this.after = 0;
    this.previous = undefined;
  }

  override async want(): Promise<void> {
    const { manager, stream, subject } = this.wire;
    const { name } = stream.config;
    do {
      const request = { seq: this.after + 1, next_by_subj: subject } as MsgRequest;
      const stored = await manager.streams.getMessage(name, request).catch((error: unknown) => {
        throw verdictOn(error);
      });
      this.atEnd = stored === null;
      if (stored === null) return;
      this.after = stored.seq;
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
