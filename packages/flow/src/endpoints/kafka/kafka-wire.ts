import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { type Logger, reasonOfSocketError, tlsClientOptions } from '@prosa/core';
import type * as Kafka from 'kafkajs';
import { loadPeer } from '../../optional-peer';
import { atMost } from '../../pause';
import { reasonOf } from '../../reason';
import { refusal } from '../broker/link';
import type { KafkaSettings } from './kafka-settings';

/** The library's own attempts, which follow a change of leader. After them the link starts afresh. */
export const RETRY = { retries: 5, initialRetryTime: 50, maxRetryTime: 2000 };

/** Milliseconds between two questions about a topic that is being made. */
const TOPIC_PAUSE = 100;

/** Errors that the library does not try again, although they say nothing about the next attempt. */
const PASSING = ['UNKNOWN', 'INVALID_REQUEST'];

/** Why a session ends at its first timeout. The library would wait as long again for each of its attempts, in silence. */
export const silence = (): Error => new Error('no answer within request_timeout');

interface Failure {
  readonly name?: string;
  readonly type?: string;
  readonly retriable?: boolean;
  readonly cause?: unknown;
}

/** The library wraps an error once for each of its loops that gave up. */
export function rootOf(error: unknown): Failure {
  const failure = Object(error) as Failure;
  return failure.cause === undefined ? failure : rootOf(failure.cause);
}

/** The library's client for one session, with sockets that end with it. */
export class KafkaWire {
  readonly library = loadPeer('kafkajs') as typeof Kafka;
  readonly client: Kafka.Kafka;
  readonly topic: string;
  private readonly sockets = new Set<Socket>();
  private socketError: unknown = undefined;
  private closed = false;

  constructor(
    private readonly settings: KafkaSettings,
    flow: string,
    logger: Logger,
  ) {
    const { servers, user: username, password = '', name } = settings.place();
    // Now, so that a bad file is told as such, and not as a failed connection.
    if (settings.isSecure()) tlsClientOptions('', settings.ssl);
    this.topic = name;
    this.client = new this.library.Kafka({
      clientId: flow,
      brokers: servers.map(({ authority }) => authority),
      sasl:
        username === undefined ? undefined : ({ mechanism: settings.sasl, username, password } as Kafka.SASLOptions),
      connectionTimeout: settings.connectTimeout,
      requestTimeout: settings.requestTimeout,
      retry: RETRY,
      socketFactory: (target): Socket => this.connect(target),
      logLevel: this.library.logLevel.ERROR,
      logCreator:
        () =>
        ({ log }): void => {
          if (log.message.startsWith('Offset out of range'))
            logger.warn(
              `${settings.url} no longer has the offset of this group, which goes on from the oldest message`,
            );
          else logger.debug(`Kafka: ${log.message}`);
        },
    });
  }

  /** A broker without ZooKeeper denies a topic while it makes it, and the library asks only once for a consumer. */
  async subscribe(consumer: Kafka.Consumer, creates: boolean): Promise<void> {
    const until = performance.now() + (creates ? this.settings.connectTimeout : 0);
    for (;;) {
      try {
        await consumer.subscribe({ topic: this.topic, fromBeginning: true });
        return;
      } catch (error) {
        if (rootOf(error).type !== 'UNKNOWN_TOPIC_OR_PARTITION' || performance.now() >= until) throw error;
      }
      await sleep(TOPIC_PAUSE);
    }
  }

  /** What the broker refuses becomes a `ProcError`. Anything else is a lost connection. */
  verdictOn(error: unknown): Error {
    const root = rootOf(error);
    const { name, type = '', retriable } = root;
    if (name === 'KafkaJSSASLAuthenticationError') return refusal(`the broker refused the login: ${reasonOf(root)}`);
    if (name === 'KafkaJSNotImplemented')
      return refusal(
        `${reasonOf(root)}. Only gzip is built in: add a codec to kafkajs's CompressionCodecs in your module`,
      );
    if (type === 'UNKNOWN_TOPIC_OR_PARTITION')
      return refusal(`the broker has no topic ${this.topic}, and did not make it`);
    if (type === 'MESSAGE_TOO_LARGE')
      return refusal('the topic takes less than max_message_bytes. Lower that to its limit');
    if (name === 'KafkaJSProtocolError' && retriable === false && !isRebalance(error) && !PASSING.includes(type))
      return refusal(`the broker says: ${reasonOf(root)}`);
    const isSocket = name === 'KafkaJSConnectionError' && this.socketError !== undefined;
    return new Error(isSocket ? `cannot connect: ${reasonOfSocketError(this.socketError)}` : reasonOf(root));
  }

  async close(leave: () => Promise<void>, wasLive: boolean): Promise<void> {
    await atMost(wasLive ? this.settings.connectTimeout : 500, leave());
    this.closed = true;
    for (const socket of this.sockets) socket.destroy(new Error('it is closed'));
  }

  private connect({ host, port, onConnect }: Kafka.ISocketFactoryArgs): Socket {
    if (this.closed) throw new Error('it is closed');
    const { settings, sockets } = this;
    const socket = settings.isSecure()
      ? connectTls({ ...tlsClientOptions(host, settings.ssl), port }, onConnect)
      : connect({ host, port }, onConnect);
    sockets.add(socket);
    socket.on('error', (error: Error) => (this.socketError = error)).once('close', () => sockets.delete(socket));
    return socket.setNoDelay(true).setKeepAlive(true, 60_000);
  }
}

/** Whether the group is dealing out its partitions anew, or has done so without this member. */
export function isRebalance(error: unknown): boolean {
  const { type = '' } = rootOf(error);
  return ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID', 'NOT_COORDINATOR_FOR_GROUP'].includes(
    type,
  );
}
