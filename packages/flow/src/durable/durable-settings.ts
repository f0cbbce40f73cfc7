import { Checked, Duration, Secret } from '@prosa/core';
import { Type } from 'class-transformer';
import { IsInt, IsOptional, IsPositive, IsString, Min, MinLength } from 'class-validator';
import { parseQueueUrl } from '../store/queue-url';

const LONG_ENOUGH = { message: 'must have 32 characters or more. Make one with: openssl rand -hex 32' };

export class DurableSettings {
  /** `shm://system/NAME`. Replicas and processes of one machine that have the same one share its entries. */
  @IsString()
  @Checked((url: unknown) => (parseQueueUrl(String(url))?.queue ? undefined : 'must be like shm://system/NAME'))
  url!: string;

  /** Encrypts what is stored. Without it, a message with a masked field is refused. */
  @IsOptional() @IsString() @MinLength(32, LONG_ENOUGH) @Secret() key?: string;

  /** Earlier keys, which only open what they have sealed. An empty one admits what was stored with no key. */
  @Type(() => String) @IsString({ each: true }) @Secret() oldKeys: string[] = [];

  /** Milliseconds for one attempt of an outbox, or to wait for a request that another replica runs. Default 10 s. */
  @Duration() @IsPositive() timeout: number = 10_000;
}

export class OutboxSettings extends DurableSettings {
  /** Milliseconds before the second attempt. It doubles with each. Default 1 s. */
  @Duration() @IsPositive() retryDelay: number = 1000;

  /** Where it stops doubling. Default 1 minute. */
  @Duration() @IsPositive() maxRetryDelay: number = 60_000;

  /** Milliseconds from when a request is first due. One that fails after that is parked. Default 24 hours. */
  @Duration() @IsPositive() expiry: number = 86_400_000;

  /** Requests that may await their answer. Default 100. */
  @IsInt() @Min(1) maxConcurrentsSend: number = 100;
}

export class IdempotencySettings extends DurableSettings {
  /** Milliseconds for which a key is remembered, at least. Default 24 hours. */
  @Duration() @IsPositive() keep: number = 86_400_000;
}
