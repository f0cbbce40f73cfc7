import { Checked, Duration } from '@prosa/core';
import { Transform, Type } from 'class-transformer';
import { IsIn, IsNotEmpty, IsOptional, IsString, Matches } from 'class-validator';
import type { Format } from '../formats/format';
import { FormatSettings } from '../formats/format-settings';

const MODES = [
  'producer',
  'consumer',
  'requester',
  'responder',
  'publisher',
  'subscriber',
  'browser',
  'shared-browser',
] as const;

/** What an endpoint does with its messages. */
export type Mode = (typeof MODES)[number];

/** An attribute to set. `@timestamp@` in its value is the time. */
export type AttributeSetting = string | { readonly value: string; readonly override?: boolean };

interface Given {
  value: unknown;
}

const MODE_NAMES = new Map([
  ['input', 'consumer'],
  ['output', 'producer'],
  ['sharedbrowser', 'shared-browser'],
  ['shared_browser', 'shared-browser'],
  ['shared browser', 'shared-browser'],
]);

function readMode({ value }: Given): unknown {
  const name = String(value).toLowerCase();
  return MODE_NAMES.get(name) ?? name;
}

/** How an endpoint or a datasource takes part in a round's commit. */
export type Txn = 'NONTXN' | 'TXN' | 'XA';

export function IsTxn(): PropertyDecorator {
  const decorators = [Transform(({ value }: Given) => String(value).toUpperCase()), IsIn(['TXN', 'NONTXN', 'XA'])];
  return (target, property) => decorators.forEach((decorate) => decorate(target, property));
}

function checkAttributes(attributes: Record<string, unknown>): string | undefined {
  const isText = (value: unknown): boolean => ['string', 'number', 'boolean'].includes(typeof value);
  const wrong = Object.entries(attributes).find(([name, setting]) => {
    if (name === '' || name === '__proto__') return true;
    if (isText(setting)) return false;
    const { value, override = true, ...rest } = Object(setting) as Record<string, unknown>;
    return !isText(value) || typeof override !== 'boolean' || Object.keys(rest).length > 0;
  });
  return wrong && `"${wrong[0]}" must be a name with a text, or with { value, override: false }`;
}

/** The parameters of every endpoint. A scheme extends it with its own, and with its own defaults. */
export class EndpointSettings extends FormatSettings {
  /** The scheme and the place, without the parameters. */
  @IsString() url!: string;

  /** `input` means `consumer`. Default: the scheme's. */
  @IsOptional() @Transform(readMode) @IsIn(MODES) mode?: Mode;

  /**
   * Milliseconds that an input waits for a message before it ends, and a requester for its reply. 0 ends an input when
   * it is empty, and gives a request 10 s, or on the bus `request_timeout`; -1 waits for ever. Default 0, or
   * the scheme's own.
   */
  @IsOptional()
  @Duration()
  @Transform(({ value }: Given) => (/^-1(ms)?$/.test(String(value)) ? -1 : value))
  timeout?: number;

  /** On the input: what takes the logic's result as the reply, either `input` or a named output. Default: nothing. */
  @IsOptional() @IsString() @IsNotEmpty() responderName?: string;

  /** On a requester: where its replies come, which it gives as `REPLY_TO`. Default: a place of its own. */
  @IsOptional() @IsString() @IsNotEmpty() inputDestination?: string;

  /** When to open it again after its end or its failure. Default `never`. */
  @IsIn(['never', 'next', 'immediate']) autoRecycle: 'never' | 'next' | 'immediate' = 'never';

  /**
   * `TXN` takes part in the round's commit, and `XA` in its two-phase commit. `NONTXN` acknowledges on receipt, or sends
   * at once. Default `TXN`.
   */
  @IsTxn() txn: Txn = 'TXN';

  /** Set on each message that passes. A URL writes `*NAME=value`. Default none. */
  @IsOptional() @Type(() => Object) @Checked(checkAttributes) attributes?: Record<string, AttributeSetting>;

  /** A script for each message that arrives. Default none. */
  @IsOptional() @IsString() @IsNotEmpty() onReceive?: string;

  /** A script for each message that is sent. Default none. */
  @IsOptional() @IsString() @IsNotEmpty() onSend?: string;

  /** Which errors of those two are logged and passed over: all, the script's own, or none. Default `ignore_none`. */
  @IsOptional()
  @Matches(/^ignore_(all|program|none)$/, { message: 'must be ignore_all, ignore_program or ignore_none' })
  errorAction?: string;

  /** What follows `scheme:` in the URL. */
  location(): string {
    return this.url.slice(this.url.indexOf(':') + 1);
  }

  /** A copy with some parameters changed. They are not checked. */
  with(changes: Partial<EndpointSettings>): this {
    return Object.assign(Object.create(Object.getPrototypeOf(this) as object) as this, this, changes);
  }

  /** `timeout` with its default, and `Infinity` for -1. A scheme that waits for ever by default overrides this. */
  patience(byDefault = 0): number {
    return this.timeout === -1 ? Infinity : (this.timeout ?? byDefault);
  }

  /** The format to write: `format`, unless the scheme can tell one from its place. */
  outputFormat(): Format | undefined {
    return this.format;
  }
}
