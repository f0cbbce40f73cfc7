import { Checked, Duration } from '@prosa/core';
import { IsIn, IsInt, IsOptional, IsString, Max, Min } from 'class-validator';
import { BrokerSettings, parseBrokerUrl } from '../broker/broker-settings';

/** Bytes in a name, so that a subscription's queue and its dead letters fit AMQP's 255. */
const LONGEST_NAME = 200;

function checkPlace(url: string): string | undefined {
  const place = parseBrokerUrl(url);
  if (place === undefined || place.folders.length > 1)
    return 'must be like amqp://user:password@host:5672/QUEUE, or end in /VHOST/QUEUE';
  return checkName(place.name);
}

function checkName(name: string): string | undefined {
  return Buffer.byteLength(name) > LONGEST_NAME ? `has a name of more than ${LONGEST_NAME} bytes` : undefined;
}

export class AmqpSettings extends BrokerSettings {
  @Checked(checkPlace) declare url: string;

  /** Messages that the broker sends ahead, with those in hand. Default 256. */
  @IsInt() @Min(1) @Max(65_535) prefetch: number = 256;

  /** Of a queue that it makes. Default: the broker's own. */
  @IsOptional() @IsIn(['classic', 'quorum']) queueType?: string;

  /** A publisher's routing key, and a subscriber's binding. Default: the attribute `KEY`, and `#`. */
  @IsOptional() @IsString() @Checked(checkName) routingKey?: string;

  /** Bytes in a body: the broker's `max_message_size`. Default: that of its release, 128 MiB, or from 4.0 on 16 MiB. */
  @IsOptional() @IsInt() @Min(1024) maxMessageBytes?: number;

  /** Milliseconds between heartbeats, in whole seconds. After two, a silent broker is lost. Default 30 s. */
  @Duration() @Min(1000) heartbeat: number = 30_000;

  override isSecure(): boolean {
    return /^amqps/i.test(this.url) || super.isSecure();
  }

  defaultPort(): number {
    return this.isSecure() ? 5671 : 5672;
  }
}
