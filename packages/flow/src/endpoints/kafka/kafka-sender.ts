import { randomInt } from 'node:crypto';
import type { Logger } from '@prosa/core';
import type { ICustomPartitioner, Message, Producer } from 'kafkajs';
import type { FlowMessage } from '../../message';
import type { Sender } from '../broker/broker-output';
import { isSurelyUnder } from '../broker/headers';
import { Session } from '../broker/link';
import { bytesIn, toKafka } from './kafka-messages';
import type { KafkaSettings } from './kafka-settings';
import { KafkaWire, silence } from './kafka-wire';

/** Bytes that frame a batch, and then some. */
const BATCH_FRAMING = 100;
const ALL_REPLICAS = -1;

/** Sends one batch at a time, so that no retry can pass a later message. */
export class KafkaSender extends Session implements Sender {
  private readonly wire: KafkaWire;
  private readonly producer: Producer;
  private readonly room: number;
  /** Chooses the partition for the messages of a batch that have no key. */
  private turn = randomInt(2 ** 20);

  constructor(settings: KafkaSettings, flow: string, logger: Logger) {
    super();
    this.wire = new KafkaWire(settings, flow, logger);
    this.room = settings.maxMessageBytes - BATCH_FRAMING;
    const createPartitioner: ICustomPartitioner = () => {
      // The one that agrees with Java's clients.
      const byKey = this.wire.library.Partitioners.DefaultPartitioner();
      const choose: typeof byKey = (choice) => {
        if (choice.message.key !== null) return byKey(choice);
        const all = choice.partitionMetadata;
        const chosen = all[this.turn % all.length];
        return chosen !== undefined && chosen.leader >= 0 ? chosen.partitionId : byKey(choice);
      };
      // Noted in the record, so that it holds through the library's attempts and can be compared with the answers.
      return (choice) => (choice.message.partition ??= choose(choice));
    };
    this.producer = this.wire.client.producer({ createPartitioner, allowAutoTopicCreation: settings.create });
    this.producer.on(this.producer.events.REQUEST_TIMEOUT, () => this.lose(silence()));
  }

  async open(): Promise<void> {
    await this.producer.connect().catch((error: unknown) => {
      throw this.wire.verdictOn(error);
    });
  }

  check(message: FlowMessage): void {
    const { room } = this;
    if (isSurelyUnder(room - BATCH_FRAMING - 3 * message.body.length, message.attributes)) return;
    const size = bytesIn(toKafka(message));
    if (size > room)
      throw new Error(`it takes ${size + BATCH_FRAMING} bytes, and max_message_bytes is ${room + BATCH_FRAMING}`);
  }

  async send(messages: FlowMessage[]): Promise<void> {
    const batch: Message[] = [];
    let left = this.room;
    for (const message of messages) {
      const record = toKafka(message);
      left -= bytesIn(record);
      if (left < 0 && batch.length > 0) break;
      batch.push(record);
    }
    const answers = await this.producer
      .send({ topic: this.wire.topic, messages: batch, acks: ALL_REPLICAS })
      .catch((error: unknown) => {
        throw this.wire.verdictOn(error);
      });
    this.turn++;
    // The library's next attempt passes over a broker that has answered, even if a partition has since moved to it.
    const stored = new Set<number | undefined>(answers.map(({ partition }) => partition));
    const unsent = messages.splice(0, batch.length).filter((_, index) => !stored.has(batch[index]?.partition));
    messages.unshift(...unsent);
  }

  protected hangUp(wasLive: boolean): Promise<void> {
    return this.wire.close(() => this.producer.disconnect(), wasLive);
  }
}
