import { Checked, Duration } from '@prosa/core';
import { IsIn, IsInt, IsNotEmpty, IsOptional, IsString, Min } from 'class-validator';
import { BrokerSettings, parseBrokerUrl } from '../broker/broker-settings';

function checkPlace(url: string): string | undefined {
  const place = parseBrokerUrl(url);
  if (place === undefined || place.folders.length > 0) return 'must be like kafka://host:9092/TOPIC';
  return /^(?!\.\.?$)[\w.-]{1,245}$/.test(place.name) ? undefined : 'needs a topic of letters, digits and . _ -';
}

export class KafkaSettings extends BrokerSettings {
  @Checked(checkPlace) declare url: string;

  /** How `user` and `password` are shown. Default `plain`. */
  @IsIn(['plain', 'scram-sha-256', 'scram-sha-512']) sasl: 'plain' | 'scram-sha-256' | 'scram-sha-512' = 'plain';

  /** The consumer group. Default `prosa.TOPIC`, and for a subscriber `prosa.TOPIC@SUBSCRIPTION`. */
  @IsOptional() @IsString() @IsNotEmpty() group?: string;

  /** Milliseconds after which the group gives the partitions of a dead flow to the others. Default 30 s. */
  @Duration() @Min(1000) sessionTimeout: number = 30_000;

  /** Milliseconds after which a broker that has not answered a request is lost. Default 30 s. */
  @Duration() @Min(1000) requestTimeout: number = 30_000;

  /** Bytes that are fetched ahead from a partition, and ten times as many from a broker. Default 1 MiB. */
  @IsInt() @Min(1024) prefetchBytes: number = 2 ** 20;

  /** Bytes in a message with its key and headers, and in a batch: the topic's `max.message.bytes`. Default 1,000,000. */
  @IsInt() @Min(1024) maxMessageBytes: number = 1_000_000;

  defaultPort(): number {
    return 9092;
  }
}
