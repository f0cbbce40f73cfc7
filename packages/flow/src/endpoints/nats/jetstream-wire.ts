import { createHash } from 'node:crypto';
import {
  type ConsumerConfig,
  JetStreamApiError,
  type JetStreamManager,
  jetstreamManager,
  RetentionPolicy,
  StorageType,
  type StreamInfo,
} from '@nats-io/jetstream';
import { type NatsConnection, PermissionViolationError } from '@nats-io/transport-node';
import { connectNats } from '@prosa/builtins/internal';
import { ProcError } from '@prosa/core';
import { atMost } from '../../pause';
import { reasonOf } from '../../reason';
import { anyServer, refusal, type Session } from '../broker/link';
import type { JetStreamSettings } from './jetstream-settings';

/** A name for a stream or a consumer. No two texts give the same. */
export function nameFor(text: string): string {
  if (/^[A-Za-z\d.-]{1,100}$/.test(text)) return text.replaceAll('.', '_');
  const hash = createHash('sha256').update(text).digest('hex').slice(0, 12);
  return `${text.replace(/[^A-Za-z\d-]/g, '_').slice(0, 100)}_${hash}`;
}

function covers(filter: string, subject: string): boolean {
  const [wanted, words] = [filter.split('.'), subject.split('.')];
  const fits = wanted.at(-1) === '>' ? words.length >= wanted.length : words.length === wanted.length;
  return (
    fits &&
    wanted.every((word, index) => word === '>' || (word === '*' && words[index] !== '>') || word === words[index])
  );
}

/** The codes for a stream with too much waiting, and for a repeat whose first copy is still being replicated. */
const BUSY = [10_167, 10_158];

/** What the server refuses stays refused, unless it says that it is only busy or unavailable. */
export function verdictOn(error: unknown): unknown {
  const { cause } = Object(error) as Error;
  if (error instanceof PermissionViolationError || cause instanceof PermissionViolationError)
    return refusal(reasonOf(error));
  if (!(error instanceof JetStreamApiError)) return error;
  if (BUSY.includes(error.code) || /unavailable|offline|leader/i.test(error.message)) return error;
  return new ProcError(`the server says: ${error.message}`, { recoverable: error.status >= 500 });
}

/** A connection, and the stream that holds the endpoint's subject. */
export class JetStreamWire {
  connection!: NatsConnection;
  manager!: JetStreamManager;
  stream!: StreamInfo;
  readonly subject: string;

  constructor(
    private readonly session: Session,
    private readonly settings: JetStreamSettings,
  ) {
    this.subject = settings.place().name;
  }

  /** `retention` is for a stream that it may make. `then` runs once there is one. */
  async open(name: string, retention: RetentionPolicy | undefined, then?: () => Promise<void>): Promise<void> {
    const { settings, session } = this;
    const { servers, user, password } = settings.place();
    // As in every NATS URL, a user with no password is a token.
    const token = settings.token ?? (password === undefined && settings.user === undefined ? user : undefined);
    const { credentialsFile, ssl, connectTimeout, heartbeat } = settings;
    const access = { token, user, password, credentialsFile, ssl, connectTimeout, heartbeat };
    const scheme = settings.isSecure() ? 'tls' : 'nats';
    const connection = await anyServer(servers, ({ authority }) =>
      connectNats(`${scheme}://${authority}`, access, name),
    );
    this.connection = connection;
    void connection.closed().then((error) => session.lose(error ?? new Error('the connection closed')));
    try {
      this.manager = await jetstreamManager(connection, { timeout: connectTimeout, checkAPI: false });
      this.stream = await this.findStream(retention);
      await then?.();
    } catch (error) {
      throw verdictOn(error);
    }
  }

  /**
   * Whether it holds a message from this time or before. One that was made again does not, and the numbers of the old
   * one name other messages in it. Its `created` would not tell: version 2.9 changes that after an update and a restart.
   */
  reachesBackTo(time: number): boolean {
    const { messages, first_ts: first } = this.stream.state;
    return messages > 0 && Date.parse(first) <= time;
  }

  /** Whether a consumer gives the endpoint's subject and no other. One with no filter gives the whole stream. */
  isOwn({ filter_subject: filter, filter_subjects: filters }: ConsumerConfig): boolean {
    if (filter) return filter === this.subject;
    // A mirror names no subjects.
    const stream: { subjects?: string[] } = this.stream.config;
    return (filters ?? stream.subjects ?? []).every((each) => covers(this.subject, each));
  }

  /** Whether the stream would confirm a message to the subject and drop it, because no consumer wants it. */
  async dropsAll(): Promise<boolean> {
    const { config, state } = this.stream;
    if (config.retention !== RetentionPolicy.Interest) return false;
    try {
      for await (const { config: consumer } of this.manager.consumers.list(config.name)) {
        const filters = consumer.filter_subjects ?? [consumer.filter_subject || '>'];
        if (filters.some((filter) => covers(filter, this.subject))) return false;
      }
      return true;
    } catch (error) {
      // A user that may only send is not always allowed to list them.
      if (verdictOn(error) instanceof ProcError) return state.consumer_count === 0;
      throw error;
    }
  }

  /** Ends the session at a forbidden publish. For one that awaits no answer, the server tells only the connection. */
  async watchPermissions(): Promise<void> {
    for await (const status of this.connection.status())
      if (status.type === 'error' && status.error instanceof PermissionViolationError)
        this.session.lose(verdictOn(status.error));
  }

  /** `lastWords` are for a server that still listens. */
  async close(lastWords?: () => Promise<unknown>): Promise<void> {
    const connection = this.connection as NatsConnection | undefined;
    if (connection === undefined) return;
    if (lastWords !== undefined) await atMost(this.settings.connectTimeout, lastWords());
    await atMost(1000, connection.close());
  }

  private async findStream(retention: RetentionPolicy | undefined): Promise<StreamInfo> {
    const { subject, settings } = this;
    const { streams } = this.manager;
    const names = await streams
      .names(subject)
      .next()
      .catch((cause: unknown) => {
        if (!/no responders|not enabled/i.test(reasonOf(cause))) throw cause;
        throw new Error('the server has no JetStream for this account. Start it with -js', { cause });
      });
    if (names.length > 1)
      throw refusal(`${subject} is spread over the streams ${names.join(', ')}. Name a subject of one`);
    if (names[0] !== undefined) return streams.info(names[0]);
    if (retention === undefined || !settings.create) throw new Error(`no stream holds the subject ${subject}`);
    const config = { subjects: [subject], retention, storage: StorageType.File, num_replicas: settings.replicas };
    return streams.add({ name: nameFor(subject), ...config });
  }
}
