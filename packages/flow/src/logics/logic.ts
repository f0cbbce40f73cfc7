import {
  type Class,
  Component,
  type Logger,
  type RequestOf,
  type RequestOptions,
  type ResponseOf,
  type ServiceDefinition,
} from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import type { Attributes } from '../message';

/** What a logic or a script can do while it has a message. Whatever it starts is awaited before the message is done. */
export interface FlowContext {
  /** The message's. Changes go with whatever is sent after them. */
  readonly attributes: Attributes;
  readonly logger: Logger;
  /** Sends to `output` or a named output, if the message succeeds. A requester sends at once, and gives its reply. */
  readonly send: (name: string, data: unknown) => Promise<unknown>;
  /** The data of a named input's next message, or undefined if it has none. It is acknowledged with this message. */
  readonly receive: (name: string) => Promise<unknown>;
  /**
   * A tag for a template that is one statement on a datasource. Its values are bound, never written into its text. It
   * gives the rows, and in `count` how many it found or changed.
   */
  readonly sql: (
    datasource: string,
  ) => <Row = Record<string, unknown>>(
    parts: TemplateStringsArray,
    ...values: unknown[]
  ) => Promise<Row[] & { count: number }>;
  /** Calls a service. Given a name and plain data, it maps the data as `bus:` does, and gives plain data back. */
  readonly request: {
    <S extends ServiceDefinition>(service: S, data: RequestOf<S>, options?: RequestOptions): Promise<ResponseOf<S>>;
    (service: string, data: Tvf, options?: RequestOptions): Promise<Tvf>;
    (service: string, data: unknown, options?: RequestOptions): Promise<unknown>;
  };
}

/** A class with `@Logic`. Each thread of a flow has one instance, which may inject whatever a processor may. */
export interface FlowLogic {
  /** Gets the words after the logic's name. */
  init?(args: readonly string[]): unknown;
  /** Gives the result, or a promise of it. With undefined or null, nothing goes to the output. A throw fails the message. */
  process(data: unknown, ctx: FlowContext): unknown;
  terminate?(): unknown;
}

export interface LogicMetadata {
  /** What a flow writes after `logic:`. */
  readonly name: string;
}

export const userLogics = new Map<string, Class<FlowLogic>>();

/** Declares a logic. Flows may name it once its file is loaded, and it takes the place of a built-in one of its name. */
export function Logic({ name }: LogicMetadata): (target: Class<FlowLogic>) => void {
  return (type) => {
    if (!/^[\w.-]+$/.test(name)) throw new TypeError(`@Logic on ${type.name} needs a name of one word.`);
    Component()(type);
    userLogics.set(name, type);
  };
}
