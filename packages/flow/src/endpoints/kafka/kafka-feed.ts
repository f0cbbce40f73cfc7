import { type Logger, ProcError } from '@prosa/core';
import type { Consumer, EachBatchPayload } from 'kafkajs';
import type { FlowMessage } from '../../message';
import { atMost, pauseOrWake } from '../../pause';
import { Feed } from '../broker/feed';
import { fromKafka } from './kafka-messages';
import type { KafkaSettings } from './kafka-settings';
import { isRebalance, KafkaWire, RETRY, rootOf, silence } from './kafka-wire';

/** Milliseconds for which a broker holds a fetch that finds nothing. */
const FETCH_WAIT = 250;
/** Milliseconds between two looks of a batch at its messages and at the group. */
const TICK = 100;
/** Milliseconds that a flow may wait for more, with messages in hand, before the next batch is fetched. */
const HUNGER = 500;
/** Milliseconds that opening waits to join. A dead member may hold the group up for longer than a start may take. */
const JOIN_WAIT = 10_000;
const JOIN_ATTEMPTS = 3;
/** Milliseconds that the group waits for its members to finish their rounds. */
const REBALANCE_TIMEOUT = 60_000;

/** What one membership has fetched of a partition. */
interface Progress {
  readonly partition: number;
  /** The offsets that are not done, in order. */
  readonly open: Set<string>;
  last: string;
}

interface Receipt {
  readonly progress: Progress;
  readonly offset: string;
}

/** Who reads a topic. */
export interface Reader {
  readonly flow: string;
  readonly group: string;
  /** For a browser, which commits nothing: by partition, the last offset that it has had. */
  readonly seen?: Map<number, bigint>;
}

/**
 * A member of a consumer group. The library joins a new generation as soon as its batch handlers have returned, so each
 * waits for its messages to be acknowledged: their offsets are then committed while the partition is still this member's.
 */
export class KafkaFeed extends Feed<Receipt> {
  private readonly wire: KafkaWire;
  private consumer: Consumer;
  private readonly progress = new Map<number, Progress>();
  /** Partitions that a join found with messages open. Their next batch may have been asked for before it, and lie past them. */
  private readonly unsure = new Set<number>();
  /** By broker: the fetches since any of them brought something. */
  private readonly quiet = new Map<number, number>();
  private readonly onProgress = new Set<() => void>();
  private joined = false;
  private failedJoins = 0;
  /** How this member heard that its generation is over, and until when it may hold the group up. */
  private rebalance: { error: unknown; until: number } | undefined = undefined;
  private hungrySince = Infinity;
  private committing = 0;
  private handlers = 0;

  constructor(
    private readonly settings: KafkaSettings,
    private readonly reader: Reader,
    logger: Logger,
    previous: KafkaFeed | undefined,
  ) {
    super();
    if (reader.seen !== undefined) this.arrived = [...(previous?.arrived ?? [])];
    this.wire = new KafkaWire(settings, reader.flow, logger);
    this.consumer = this.makeConsumer();
  }

  async open(): Promise<void> {
    await this.subscribe();
    await atMost(JOIN_WAIT, this.join());
  }

  override take(max: number): FlowMessage[] {
    this.hungrySince = Infinity;
    const messages = super.take(max);
    if (this.reader.seen !== undefined && this.isEmpty) for (const wake of this.onProgress) wake();
    return messages;
  }

  override want(): void {
    this.hungrySince = Math.min(this.hungrySince, performance.now());
  }

  /** Two fetches from each broker, since one also comes back empty after a change of leader. */
  isDrained(): Promise<boolean> {
    return Promise.resolve(this.joined && this.quiet.size > 0 && [...this.quiet.values()].every((count) => count >= 2));
  }

  /** Commits each partition up to its first message that is not done. */
  protected override async settle(receipts: readonly Receipt[]): Promise<boolean> {
    for (const { progress, offset } of receipts) progress.open.delete(offset);
    const offsets = [...new Set(receipts.map(({ progress }) => progress))].map(({ partition, open, last }) => {
      const [offset = String(BigInt(last) + 1n)] = open;
      return { topic: this.wire.topic, partition, offset };
    });
    this.committing++;
    try {
      // Once its consumer has stopped, the library commits nothing, and says nothing.
      await this.consumer.commitOffsets(offsets);
      return !this.ended.aborted;
    } catch (error) {
      if (isRebalance(error)) {
        // Whatever it gave before the next heartbeat would come twice. Only a handler can make it join again.
        const isCurrent = receipts.some(({ progress }) => this.progress.get(progress.partition) === progress);
        if (isCurrent && this.handlers > 0) this.giveWay(error);
        return false;
      }
      const verdict = this.wire.verdictOn(error);
      if (verdict instanceof ProcError) throw verdict;
      this.lose(verdict);
      return false;
    } finally {
      this.committing--;
      for (const wake of this.onProgress) wake();
    }
  }

  protected hangUp(wasLive: boolean): Promise<void> {
    return this.wire.close(() => this.consumer.disconnect(), wasLive);
  }

  private get creates(): boolean {
    return this.settings.create && this.reader.seen === undefined;
  }

  private makeConsumer(): Consumer {
    const { settings, reader, quiet } = this;
    const { sessionTimeout, prefetchBytes } = settings;
    const consumer = this.wire.client.consumer({
      groupId: reader.group,
      sessionTimeout,
      rebalanceTimeout: Math.max(REBALANCE_TIMEOUT, sessionTimeout),
      heartbeatInterval: Math.floor(sessionTimeout / 10),
      maxWaitTimeInMs: FETCH_WAIT,
      maxBytesPerPartition: prefetchBytes,
      maxBytes: 10 * prefetchBytes,
      allowAutoTopicCreation: this.creates,
      retry: { ...RETRY, restartOnFailure: () => Promise.resolve(false) },
    });
    const { events } = consumer;
    consumer.on(events.CRASH, ({ payload }) => this.crashed(payload.error));
    consumer.on(events.REQUEST_TIMEOUT, () => this.lose(silence()));
    consumer.on(events.REBALANCING, () => this.leaveGeneration());
    consumer.on(events.GROUP_JOIN, () => this.beginGeneration());
    consumer.on(events.FETCH_START, ({ payload }) => quiet.set(nodeOf(payload), quiet.get(nodeOf(payload)) ?? 0));
    consumer.on(events.FETCH, ({ payload }) => quiet.set(nodeOf(payload), (quiet.get(nodeOf(payload)) ?? 0) + 1));
    consumer.on(events.START_BATCH_PROCESS, () => quiet.forEach((_, node) => quiet.set(node, 0)));
    return consumer;
  }

  private async subscribe(): Promise<void> {
    try {
      await this.consumer.connect();
      await this.wire.subscribe(this.consumer, this.creates);
    } catch (error) {
      throw this.wire.verdictOn(error);
    }
  }

  private async join(): Promise<void> {
    const eachBatch = async (payload: EachBatchPayload): Promise<void> => {
      this.handlers++;
      try {
        // A batch that is not handled is fetched again.
        if (this.joined && !this.unsure.delete(payload.batch.partition)) await this.handle(payload);
      } finally {
        this.handlers--;
      }
      // This makes the library join again.
      if (this.rebalance !== undefined) throw this.rebalance.error;
    };
    // After a change of leader the library joins again while handlers run. Their end must not move the new generation on.
    await this.consumer.run({
      autoCommit: false,
      eachBatchAutoResolve: false,
      partitionsConsumedConcurrently: 64,
      eachBatch,
    });
    // If it was closed while it waited to join.
    if (this.ended.aborted) await this.consumer.disconnect();
  }

  /** librdkafka's broker calls it an invalid request when a member asks for its partitions after the leader has. */
  private crashed(error: unknown): void {
    const wasLate = !this.joined && rootOf(error).type === 'INVALID_REQUEST';
    if (!wasLate || this.ended.aborted || ++this.failedJoins >= JOIN_ATTEMPTS)
      return this.lose(this.wire.verdictOn(error));
    // A new one, because the end of the old one's sockets would close its next connections too.
    this.consumer = this.makeConsumer();
    this.subscribe()
      .then(() => this.join())
      .catch((cause: unknown) => this.lose(cause));
  }

  private async handle(payload: EachBatchPayload): Promise<void> {
    const progress = this.accept(payload);
    // A flow that was idle has something now. Without this, a rebalance would not wait for it.
    this.hungrySince = Infinity;
    // Now, because after a heartbeat that fails the library would fetch the batch again, beside the one in hand.
    payload.resolveOffset(payload.batch.lastOffset());
    const isBusy = (): boolean => {
      if (this.reader.seen !== undefined) return !this.isEmpty;
      if (this.progress.get(progress.partition) !== progress) return false;
      const inHand = this.joined ? progress.open.size > 0 : this.held.size > 0;
      // A flow that skips, or whose script receives, asks for more before it acknowledges.
      const starves = this.joined && performance.now() - this.hungrySince > HUNGER;
      return this.committing > 0 || (inHand && !starves);
    };
    while (isBusy() && !this.ended.aborted && performance.now() < (this.rebalance?.until ?? Infinity)) {
      await pauseOrWake(TICK, [this.ended], this.onProgress);
      // Only a handler can send a heartbeat while it runs. They go on through a rebalance, to keep the session.
      await payload.heartbeat().catch((error: unknown) => {
        if (!isRebalance(error)) throw error;
        this.giveWay(error);
      });
    }
  }

  private accept({ batch }: EachBatchPayload): Progress {
    const { topic, partition, messages } = batch;
    const { seen } = this.reader;
    const progress = this.progress.get(partition) ?? { partition, open: new Set<string>(), last: '' };
    this.progress.set(partition, progress);
    for (const record of messages) {
      const { offset } = record;
      if (seen === undefined) {
        progress.open.add((progress.last = offset));
        this.add(fromKafka(topic, partition, record), { progress, offset });
      } else if (BigInt(offset) > (seen.get(partition) ?? -1n)) {
        seen.set(partition, BigInt(offset));
        this.add(fromKafka(topic, partition, record));
      }
    }
    return progress;
  }

  private giveWay(error: unknown): void {
    this.rebalance ??= { error: rootOf(error), until: performance.now() + REBALANCE_TIMEOUT / 2 };
    this.leaveGeneration();
  }

  /** What the flow has not taken stays open, for whoever gets its partition. */
  private leaveGeneration(): void {
    this.joined = false;
    if (this.reader.seen === undefined) for (const message of this.arrived.splice(0)) this.held.delete(message);
  }

  /** The library fetches again from the committed offsets. */
  private beginGeneration(): void {
    this.leaveGeneration();
    for (const { partition, open } of this.progress.values()) if (open.size > 0) this.unsure.add(partition);
    for (const known of [this.held, this.progress, this.quiet]) known.clear();
    this.rebalance = undefined;
    this.failedJoins = 0;
    this.joined = true;
  }
}

function nodeOf(payload: unknown): number {
  return (payload as { nodeId: number }).nodeId;
}
