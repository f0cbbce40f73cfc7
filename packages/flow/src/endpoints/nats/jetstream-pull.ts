import type { ConsumerConfig } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';

/** Milliseconds for which the server keeps a pull open. */
export const PULL_LIFE = 5000;
/** The server cuts off a client for which more than its `max_pending` waits, 64 MB by default. */
const PULL_BYTES = 16 * 2 ** 20;
/** Bytes that the server counts beside a message, for its subject and its receipt, at most. */
const ENVELOPE = 8192;

/** A request for messages, as the server reads it. */
export interface Pull {
  readonly batch: number;
  readonly expires: number;
  readonly max_bytes?: number;
}

/** The most that a pull may ask of this consumer. The server refuses one that is over any of its limits. */
export function largestPull(consumer: ConsumerConfig, maxPayload: number): Pull {
  const largestMessage = maxPayload + ENVELOPE;
  const bytes = Math.min(Math.max(PULL_BYTES, largestMessage), consumer.max_bytes || Infinity);
  return {
    batch: consumer.max_batch || Infinity,
    expires: Math.min(nanos(PULL_LIFE), consumer.max_expires || Infinity),
    // A message that fits no pull would hold up all behind it.
    max_bytes: bytes < largestMessage ? undefined : bytes,
  };
}
