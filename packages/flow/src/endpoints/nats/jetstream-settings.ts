import { Checked, Duration, Secret } from '@prosa/core';
import { IsBoolean, IsInt, IsNotEmpty, IsOptional, IsString, Matches, Max, Min } from 'class-validator';
import { BrokerSettings, parseBrokerUrl } from '../broker/broker-settings';

const SUBJECT = /^(?!.{201})(([^\s\p{Cc}.*>]+|\*)\.)*([^\s\p{Cc}.*>]+|[*>])$/u;
const NAME = [/^[\w-]{1,200}$/, { message: 'must be of letters, digits, _ and -' }] as const;

function checkPlace(url: string): string | undefined {
  const place = parseBrokerUrl(url);
  if (place === undefined || place.folders.length > 0) return 'must be like nats://host:4222/SUBJECT';
  if (!SUBJECT.test(place.name))
    return 'needs a subject of up to 200 characters: words with no space, and dots between';
  return /^(\$|_INBOX\.)/.test(place.name) ? 'has a subject that NATS keeps for itself' : undefined;
}

export class JetStreamSettings extends BrokerSettings {
  @Checked(checkPlace) declare url: string;

  @IsOptional() @IsString() @IsNotEmpty() @Secret() token?: string;

  /** A `.creds` file, with a user's JWT and seed. */
  @IsOptional() @IsString() @IsNotEmpty() credentialsFile?: string;

  /** The durable consumer. Default: named after the subject, and for a subscriber its subscription too. */
  @IsOptional() @Matches(...NAME) durable?: string;

  /** Of a stream that it makes. Default 1. */
  @IsInt() @Min(1) @Max(5) replicas: number = 1;

  /** Messages that are fetched ahead. Default 256. */
  @IsInt() @Min(1) @Max(65_535) prefetch: number = 256;

  /** For a consumer that it makes: milliseconds after which the messages of a dead flow come again. Default 30 s. */
  @Duration() @Min(300) ackWait: number = 30_000;

  /** Whether the stream drops a message whose `MID` this flow has sent within its duplicate window. Default true. */
  @IsBoolean() deduplicate: boolean = true;

  /** Milliseconds between pings. After three, a silent server is lost. Default 5 s. */
  @Duration() @Min(50) heartbeat: number = 5000;

  defaultPort(): number {
    return 4222;
  }
}
