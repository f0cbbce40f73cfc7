import { setTimeout as sleep } from 'node:timers/promises';
import { type Logger, ProcError, reasonOfSocketError, tlsClientOptions } from '@prosa/core';
import type * as Amqp from 'amqplib';
import { bytesOf, type FlowMessage } from '../../message';
import { loadPeer } from '../../optional-peer';
import { atMost } from '../../pause';
import { codeOf, reasonOf } from '../../reason';
import type { Server } from '../broker/broker-settings';
import { anyServer, refusal, type Session } from '../broker/link';
import { checkSize, toProperties } from './amqp-messages';
import type { AmqpSettings } from './amqp-settings';

const NOT_FOUND = '404';
const PRECONDITION_FAILED = '406';
/** Also access refused, and resource locked. */
const REFUSALS = ['403', '405', PRECONDITION_FAILED];
/** Those of them that pass: `consumer_timeout`, and a queue held by a connection whose loss the broker has yet to see. */
const PASSING = /acknowledgement on channel \d+ timed out|in exclusive use/;
/** Milliseconds after which the broker has written a declaration by itself. */
const UNFLUSHED = 2200;

type Call = (channel: Amqp.Channel) => Promise<unknown>;

/** A connection with one channel in confirm mode. Whatever ends either, loses the session. */
export class AmqpWire {
  channel!: Amqp.ConfirmChannel;
  private connection: Amqp.ChannelModel | undefined = undefined;
  private mostBytes = 0;
  private release = 0;
  private readonly socket = new AbortController();

  constructor(
    private readonly session: Session,
    private readonly settings: AmqpSettings,
    private readonly logger: Logger,
  ) {}

  /** `declare` runs once the channel is open. */
  async open(declare: () => Promise<void>): Promise<void> {
    const { session, settings, logger } = this;
    const connection = (this.connection = await anyServer(settings.place().servers, (server) => this.connect(server)));
    connection.on('error', (error: unknown) => session.lose(error));
    connection.on('close', (error: unknown) => session.lose(error ?? new Error('the connection closed')));
    connection.on('blocked', (why: string) => logger.warn(`${settings.url} holds its publishers back: ${why}`));
    this.release = parseInt(connection.connection.serverProperties.version);
    this.mostBytes = settings.maxMessageBytes ?? (this.release >= 4 ? 16 : 128) * 2 ** 20;
    this.channel = await connection.createConfirmChannel();
    this.channel.on('error', (error: unknown) => session.lose(verdictOn(error)));
    await declare().catch((error: unknown) => {
      throw verdictOn(error);
    });
  }

  /** An existing one is used as it is: to declare it with other arguments would fail. */
  async needQueue(name: string): Promise<void> {
    if (await this.has('queue', name, (channel) => channel.checkQueue(name))) return;
    // A node writes down the name of a quorum queue a second later, and a crash before that takes its messages.
    await ((await this.makeQueue(name)) === 'quorum' ? sleep(UNFLUSHED) : this.flushDeclarations());
  }

  /** Of a subscription's queue. */
  async bind(queue: string, exchange: string, key: string): Promise<void> {
    await this.channel.bindQueue(queue, exchange, key);
    await this.flushDeclarations();
  }

  async needExchange(name: string): Promise<void> {
    if (await this.has('exchange', name, (channel) => channel.checkExchange(name))) return;
    await this.channel.assertExchange(name, 'topic', { durable: true });
    await this.flushDeclarations();
  }

  /** Throws if the broker could not take it. */
  check(message: FlowMessage): void {
    checkSize(message, this.mostBytes);
  }

  /** `confirmed` gets nothing once the broker has the message safely, or else the reason. */
  publish(
    [exchange, key]: readonly [exchange: string, routingKey: string],
    message: FlowMessage,
    options: Amqp.Options.Publish,
    confirmed: (error: Error | undefined) => void,
  ): void {
    const properties = Object.assign(toProperties(message.attributes), options);
    this.channel.publish(exchange, key, bytesOf(message), properties, (error: Error | null) => {
      if (error?.message === 'message nacked')
        confirmed(
          new ProcError('the broker refused a message, as it does when a queue is full', { recoverable: true }),
        );
      else confirmed(error === null ? undefined : ((this.session.ended.reason as Error | undefined) ?? error));
    });
  }

  /** The channel closes first, which the broker confirms after it has read every acknowledgement. */
  async close(wasLive: boolean): Promise<void> {
    const politely = async (): Promise<void> => {
      if (wasLive) await (this.channel as Amqp.Channel | undefined)?.close();
      await this.connection?.close();
    };
    await atMost(wasLive ? this.settings.connectTimeout : 100, politely());
    this.socket.abort();
  }

  private async connect({ host, port, authority }: Server): Promise<Amqp.ChannelModel> {
    const { settings } = this;
    const { user: username, password, folders } = settings.place();
    const amqp = loadPeer('amqplib') as typeof Amqp;
    const tls = settings.isSecure() ? tlsClientOptions(host, settings.ssl) : undefined;
    const vhost = folders[0] || '/';
    const heartbeat = Math.round(settings.heartbeat / 1000);
    const target = { protocol: tls ? 'amqps' : 'amqp', hostname: host, port, username, password, heartbeat };
    const socket = { ...tls, noDelay: true, timeout: settings.connectTimeout, signal: this.socket.signal };
    try {
      return await amqp.connect({ ...target, vhost: encodeURIComponent(vhost) }, socket);
    } catch (error) {
      const reason = reasonOfSocketError(error);
      if (reason.includes('ACCESS-REFUSED'))
        throw refusal(`${authority} refused the login. Check the user and password`);
      const why = reason.includes('Expected ConnectionOpenOk')
        ? `the virtual host ${vhost} is missing, down or not allowed`
        : reason;
      throw new Error(`cannot connect to ${authority}: ${why}`, { cause: error });
    }
  }

  private async has(kind: string, name: string, check: Call): Promise<boolean> {
    if (await this.attempt(check, [NOT_FOUND])) return true;
    if (this.settings.create) return false;
    throw new Error(`the broker has no ${kind} ${name}, and create is false`);
  }

  /** Gives its type. AMQP cannot ask for the default one, but another type refuses the arguments of a quorum queue. */
  private async makeQueue(name: string): Promise<'quorum' | 'other'> {
    const { queueType } = this.settings;
    const type = queueType ? { 'x-queue-type': queueType } : undefined;
    const takes = (given: object): Promise<boolean> =>
      this.attempt((channel) => channel.assertQueue(name, { durable: true, arguments: given }), [PRECONDITION_FAILED]);
    // From 4.0 on it would drop a message that has come back 20 times, as all that is fetched ahead does at each restart.
    if (this.release >= 4 && queueType !== 'classic' && (await takes({ ...type, 'x-delivery-limit': -1 })))
      return 'quorum';
    await this.channel.assertQueue(name, { durable: true, arguments: type });
    const isQuorum = queueType ? queueType === 'quorum' : await takes({ 'x-queue-type': 'quorum' });
    return isQuorum ? 'quorum' : 'other';
  }

  /**
   * RabbitMQ 3 answers a declaration up to 2 s before its commit is on disk. A crash in that time takes the queue, with
   * the messages that were confirmed in it. A later declaration flushes the earlier ones.
   */
  private async flushDeclarations(): Promise<void> {
    const flush: Call = async (channel) =>
      channel.deleteQueue((await channel.assertQueue('', { durable: true, exclusive: true })).queue);
    if (!(await this.attempt(flush, REFUSALS))) await sleep(UNFLUSHED);
  }

  /** False if the broker answers with one of the `codes`. On a channel of its own, since such an answer ends the channel. */
  private async attempt(call: Call, codes: readonly string[]): Promise<boolean> {
    const channel = (await (this.connection as Amqp.ChannelModel).createChannel()).on('error', () => undefined);
    try {
      await call(channel);
      await channel.close();
      return true;
    } catch (error) {
      if (codes.includes(codeOf(error))) return false;
      throw error;
    }
  }
}

function verdictOn(error: unknown): unknown {
  if (!REFUSALS.includes(codeOf(error))) return error;
  const text = `the broker says: ${/with message "(.*)"$/s.exec(reasonOf(error))?.[1] ?? reasonOf(error)}`;
  return PASSING.test(text) ? new Error(text) : refusal(text);
}
