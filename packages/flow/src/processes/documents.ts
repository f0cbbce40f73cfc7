import { textOf } from '../formats/codec';
import { DEEPEST } from '../formats/data';
import { parseJson } from '../formats/json-reader';
import { Misfit, showBytes } from '../logics/built-in-logics';
import { type Attributes, bytesOf, type FlowMessage } from '../message';
import type { ProcessInstance } from './definition';

// An instance is a message, so that it is claimed, committed, listed and moved like any other.

export const VERSION = 1;
/** The output that takes what a step leaves behind. */
export const AGENDA = '(agenda)';

/** A message inside a document. */
export type Enclosed = { readonly attributes: Attributes } & ({ readonly body: string } | { readonly base64: string });

/** An instance between two activities. */
export interface Saved {
  readonly version: number;
  readonly id: string;
  /** How many activities it has run. */
  readonly step: number;
  readonly activity: string;
  readonly state: unknown;
  readonly attributes: Attributes;
  /** What woke it, or what its failed activity had. */
  readonly message?: Enclosed;
  readonly error?: ProcessInstance['error'];
  /** What runs in place of `activity` if no message comes. */
  readonly onTimeout?: string;
}

/** What a step leaves: an instance, or a message for one. It waits for its `key`, or for `after` milliseconds. */
export type Entry = { readonly key?: string; readonly after?: number } & (
  { readonly instance: Saved } | { readonly early: Enclosed }
);

/** A message that is an instance whose activity is due. */
export interface Due extends FlowMessage {
  readonly isInstance?: boolean;
}

export function enclose(message: FlowMessage): Enclosed {
  return { attributes: message.attributes, ...showBytes(bytesOf(message)) };
}

export function disclose(enclosed: Enclosed): FlowMessage {
  const body = 'body' in enclosed ? Buffer.from(enclosed.body) : Buffer.from(enclosed.base64, 'base64');
  return { attributes: enclosed.attributes, body };
}

export function readDocument(message: FlowMessage): unknown {
  return parseJson(textOf(message), DEEPEST);
}

export function readInstance(message: FlowMessage): Saved {
  const saved = Object(readDocument(message)) as Saved;
  if (saved.version === VERSION && typeof saved.id === 'string' && Number.isInteger(saved.step)) return saved;
  throw new Misfit(
    saved.version > VERSION
      ? `the instance has version ${saved.version}. Upgrade ProSA`
      : 'it is no instance of a process',
  );
}

export function midOf({ id, step }: Saved): string {
  return `${id}:${step + 1}`;
}
