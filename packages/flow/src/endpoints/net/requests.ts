import { randomUUID } from 'node:crypto';
import type { FlowMessage } from '../../message';
import { LONGEST_WAIT } from '../../pause';
import type { EndpointSettings } from '../endpoint-settings';

/** The default of the application's `request_timeout`. */
const USUAL_TIMEOUT = 10_000;

/** Milliseconds for one request, within what a timer can hold. */
export function requestTimeout({ timeout }: EndpointSettings): number {
  return timeout === -1 ? LONGEST_WAIT : Math.min(timeout || USUAL_TIMEOUT, LONGEST_WAIT);
}

/** A reply with a `MID` of its own, and that of its request as `CID`. */
export function replyTo({ attributes: { MID } }: FlowMessage, { attributes, body }: FlowMessage): FlowMessage {
  return { attributes: { ...attributes, MID: randomUUID(), ...(MID !== undefined && { CID: MID }) }, body };
}
