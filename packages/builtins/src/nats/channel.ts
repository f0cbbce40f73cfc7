import type { Msg, NatsConnection, Subscription } from '@nats-io/transport-node';
import type { Logger } from '@prosa/core';
import { type Packet, PacketError, readPacket, writePacket } from './packets';
import type { Subjects } from './subjects';

export type DropReason = PacketError['reason'] | 'unexpected' | 'limit' | 'late';

/** What the connections of one run share. */
export interface Member {
  /** Random, and the same across reconnections. */
  readonly instance: string;
  readonly subjects: Subjects;
  readonly logger: Logger;
  /** Counts something that is thrown away, and logs it now and then. */
  drop(reason: DropReason, what: string): void;
}

export interface Arrival {
  /** Undefined if the server says that nobody listened to what this answers. */
  readonly packet: Packet | undefined;
  readonly subject: string;
  /** The instance that sent it, if it says. */
  readonly from: string | undefined;
  /** The sender's clock. */
  readonly clock: number;
}

/** One connection to a server, in packets. */
export class Channel {
  constructor(
    private readonly connection: NatsConnection,
    readonly member: Member,
  ) {
    void this.logErrors();
  }

  /** Read each time: the server tells an account's own limit after the login. */
  get maxPayload(): number {
    return this.connection.info?.max_payload ?? 2 ** 20;
  }

  get isOpen(): boolean {
    return !this.connection.isClosed();
  }

  /** With `about`, it names its sender, and answers come to a subject that ends so. False if it was not sent. */
  send(subject: string, packet: Packet, about?: string): boolean {
    const { subjects, instance, logger } = this.member;
    if (!this.isOpen) return false;
    const bytes = writePacket(packet, performance.now());
    if (bytes.length > this.maxPayload) {
      logger.error(
        `Cannot send ${bytes.length} bytes (${packet.type}): the server's max_payload is ${this.maxPayload}`,
      );
      return false;
    }
    this.connection.publish(subject, bytes, about === undefined ? undefined : { reply: subjects.to(instance, about) });
    return true;
  }

  /** `take` gives false for a packet that has no business there. */
  listen(subject: string, take: (arrival: Arrival) => boolean, queue?: string): Subscription | undefined {
    if (!this.isOpen) return undefined;
    const callback = (error: Error | null, message: Msg): void => {
      // A refused subscription is in the log already.
      if (error !== null) return;
      try {
        this.receive(message, take, queue !== undefined);
      } catch (thrown) {
        // It would end the library's reading for good.
        this.member.logger.error(`Failed on a message for ${subject}`, { error: thrown });
      }
    };
    return this.connection.subscribe(subject, { queue, callback });
  }

  private receive(message: Msg, take: (arrival: Arrival) => boolean, refusing: boolean): void {
    const { subject, reply = '', data } = message;
    const from = this.member.subjects.readTo(reply)?.instance;
    if (data.length === 0 && message.headers?.code === 503) {
      take({ packet: undefined, subject, from, clock: 0 });
      return;
    }
    let read: { packet: Packet; clock: number };
    try {
      read = readPacket(data);
    } catch (error) {
      const { reason, message: why } = error as PacketError;
      this.member.drop(reason, `a message of ${data.length} bytes for ${subject}: ${why}`);
      if (refusing && from !== undefined) this.send(reply, { type: 'refusal', reason: why });
      return;
    }
    const { packet, clock } = read;
    if (!take({ packet, subject, from, clock }))
      this.member.drop('unexpected', `a message (${packet.type}) for ${subject}`);
  }

  private async logErrors(): Promise<void> {
    let told = '';
    for await (const status of this.connection.status()) {
      if (status.type !== 'error') continue;
      const { message } = status.error;
      if (message !== told) this.member.logger.error(`The NATS server says: ${message}`);
      told = message;
    }
  }
}
