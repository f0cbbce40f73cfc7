import type { ServiceError } from '@prosa/core';
import type { FlowMessage } from '../message';
import type { EndpointSettings, Mode } from './endpoint-settings';

/**
 * What several endpoints commit in at once. Endpoints that give the same object do `send`, `reply` and `acknowledge`
 * synchronously, so that one transaction can hold them. Transactions nest.
 */
export interface SharedStore {
  transaction(work: () => void): void;
}

/** Where messages come from. A throw from any method is a failure of the endpoint, and ends the flow's run. */
export interface FlowInput {
  /**
   * Gives from 1 to `max` messages as soon as it has any. It gives none once `wait` milliseconds have passed, which may
   * be 0 or `Infinity`, or `signal` has aborted; and undefined when no more can ever come. One call runs at a time.
   */
  receive(max: number, wait: number, signal: AbortSignal): Promise<FlowMessage[] | undefined>;
  /** Removes messages that `receive` gave, in any order unless `sequential`. A browser has no such method. */
  acknowledge?(messages: readonly FlowMessage[]): void | Promise<void>;
  /**
   * Answers a message, before it is acknowledged. A responder gets its reply, or undefined if the logic gave none. Any
   * mode gets the error of a message that failed, and may pass it over.
   */
  reply?(request: FlowMessage, outcome: FlowMessage | ServiceError | undefined): void | Promise<void>;
  /** Gives back whatever is not acknowledged. It may be called twice. */
  close(): void | Promise<void>;
  /** One record for each queue, for the `stats` logic. */
  statistics?(): object[];
  readonly store?: SharedStore;
  /** Whether a message that is not acknowledged comes again later. Default false. */
  readonly redelivers?: boolean;
  /** Whether messages must be acknowledged in the order in which they came. Default false. */
  readonly sequential?: boolean;
  /** Whether it is a service, which goes on through a shutdown until `receive` gives undefined. Default false. */
  readonly drains?: boolean;
  /** The most messages for one commit, unless the flow sets a number. Default 1. */
  readonly batch?: number;
  /**
   * The output that keeps a failed message if the flow names no error output; false if `reply` tells its sender.
   * Default: a folder under the data folder.
   */
  readonly deadLetters?: string | EndpointSettings | false;
}

/** Where messages go. It has `send`, or else `request`. */
export interface FlowOutput {
  /** Ends once the messages are durable. One call runs at a time. A throw is a failure of the endpoint. */
  send?(messages: readonly FlowMessage[]): void | Promise<void>;
  /** Throws for a message that `send` could not take. That message fails, and the flow goes on. */
  check?(message: FlowMessage): void;
  /**
   * Sends one message now, and gives its reply if it has one. Many calls may run at once. A `ServiceError` fails that
   * message, and its `delivered` must be true if the request may have run; any other throw is the endpoint's failure.
   */
  request?(message: FlowMessage): Promise<FlowMessage | undefined>;
  /** Called before `close` if the flow came to its end and no message failed. */
  finish?(): void | Promise<void>;
  close(): void | Promise<void>;
  readonly store?: SharedStore;
  /** Whether `request` may be repeated after it may have run. Default false. */
  readonly idempotent?: boolean;
  /** Whether attributes go with the body. If not, a failed message is sent as a JSON record of both. Default false. */
  readonly keepsAttributes?: boolean;
}

/** How a flow uses an endpoint. */
export interface EndpointUse {
  /** The flow's name. */
  readonly flow: string;
  readonly mode: Mode;
  /** For an input: the flow's main output. */
  readonly output?: EndpointSettings;
  /** For an input: take only the messages whose `MID` or `CID` is one of these. */
  readonly select?: readonly string[];
  /** For an output: it takes failed messages, with their `ERROR_*` attributes. */
  readonly errors?: boolean;
  /** For an output: a second run of the flow would make all of its messages again, as when it only reads a file. */
  readonly repeatable?: boolean;
}

/** A class with `@Scheme`. One instance opens one endpoint, and may inject whatever a processor may. */
export interface EndpointScheme<Settings extends EndpointSettings = EndpointSettings> {
  openInput?(settings: Settings, use: EndpointUse): FlowInput | Promise<FlowInput>;
  openOutput?(settings: Settings, use: EndpointUse): FlowOutput | Promise<FlowOutput>;
}
