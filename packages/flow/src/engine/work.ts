import type { ServiceErrorKind } from '@prosa/core';
import type { Attributes, FlowMessage } from '../message';
import type { Answer, Refusal, Statement } from '../sql/statement';

// What passes between a flow's engine and its logic. It is all plain data, because the logic may be in another thread.

/** Where a message failed. */
export type Step = 'receive' | 'parse' | 'on_receive' | 'logic' | 'on_send' | 'format' | 'send';

export interface Failure {
  readonly step: Step;
  readonly cause: string;
  readonly kind: ServiceErrorKind;
  readonly attempts: number;
}

/** The messages of one round. */
export interface Job {
  /** The ticket of the first message. The others count on from it. */
  readonly first: number;
  readonly messages: readonly FlowMessage[];
  /** The outputs that take a message at once, and not at the commit. */
  readonly immediate: readonly string[];
  /** Whether a message may be left for the next run, if the flow stops between its attempts. */
  readonly mayLeave: boolean;
}

/** A part of a message that failed alone. */
export interface Reject {
  readonly message: FlowMessage;
  readonly failure: Failure;
  readonly delivered: boolean;
  /** Its body tells of its failure, so an error output takes it as it is. */
  readonly final: boolean;
}

/** Data that is already read, with the attributes in which it differs from its message. */
export interface Prepared {
  readonly data: unknown;
  readonly attributes: Attributes;
}

/** What came of one message. A job gives fewer results than messages if it left the rest. */
export interface Result {
  readonly sends: readonly (readonly [output: string, message: FlowMessage])[];
  readonly reply?: FlowMessage;
  readonly failure?: Failure;
  readonly rejects?: readonly Reject[];
  /** Each of its sends stands or fails alone. */
  readonly apart?: boolean;
  /** The logic gave no result, and sent nothing. */
  readonly empty?: boolean;
  /** What it sends to tables is in the round's transactions already. */
  readonly stored?: boolean;
  /** A request that is not idempotent may have run. */
  readonly delivered: boolean;
}

/** How an immediate send ended. */
export interface Sent {
  readonly reply?: FlowMessage;
  readonly error?: { readonly kind: ServiceErrorKind; readonly message: string; readonly delivered: boolean };
  /** It must not be repeated. */
  readonly final: boolean;
}

/** How a statement ended. */
export interface Executed {
  readonly answer?: Answer;
  readonly refusal?: Refusal;
  /** It has committed itself, so it must not be repeated. */
  readonly final: boolean;
}

/** What the logic asks of the engine while it has a message. */
export interface Port {
  send(ticket: number, output: string, message: FlowMessage): Promise<Sent>;
  receive(ticket: number, input: string): Promise<FlowMessage | undefined>;
  /** A message that `receive` gave cannot be read. It fails at this round's commit. */
  reject(ticket: number, input: string, mid: string, failure: Failure): Promise<void>;
  execute(ticket: number, datasource: string, statement: Statement): Promise<Executed>;
  /**
   * Writes what results send to tables, and fails those that an output or a constraint refuses. They are the ticket's
   * `own` result, or else those of the messages before it in its round.
   */
  store(ticket: number, results: readonly Result[], own: boolean): Promise<Result[]>;
  /** An attempt has failed. Its statements are undone, and what it received is for the next one to receive. */
  giveBack(ticket: number): Promise<void>;
  /** A request that is not idempotent is about to go, for `count` messages. It matters only if the logic's thread is then lost. */
  noteRequest(ticket: number, count?: number): Promise<void>;
}

/** Runs the logic, here or elsewhere. */
export type Work = (job: Job) => Promise<Result[]>;
