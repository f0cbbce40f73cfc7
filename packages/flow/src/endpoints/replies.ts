import { ServiceError, type ServiceErrorKind } from '@prosa/core';
import type { Attributes, FlowMessage } from '../message';

/** Milliseconds that a requester with no `timeout` waits. */
export const REQUEST_TIMEOUT = 10_000;

const KINDS: readonly ServiceErrorKind[] = ['unreachable', 'timeout', 'protocol', 'overloaded', 'internal'];

/** The message that carries an outcome back. */
export function toReply(request: FlowMessage, outcome: FlowMessage | ServiceError | undefined): FlowMessage {
  const { MID = '', REPLY_ID } = request.attributes;
  const attributes: Attributes = { CID: MID };
  let body: FlowMessage['body'] = '';
  if (outcome === undefined) {
    attributes.REPLY_KIND = 'none';
  } else if (outcome instanceof ServiceError) {
    Object.assign(attributes, {
      REPLY_KIND: outcome.kind,
      ERROR_CAUSE: outcome.message,
      ERROR_DELIVERED: String(outcome.delivered),
    });
  } else {
    Object.assign(attributes, outcome.attributes);
    delete attributes.REPLY_TO;
    delete attributes.REPLY_ID;
    delete attributes.REPLY_KIND;
    ({ body } = outcome);
  }
  if (REPLY_ID !== undefined) attributes.REPLY_ID = REPLY_ID;
  return { attributes, body };
}

/** The outcome that a reply carries. */
export function fromReply({
  attributes: { REPLY_ID, REPLY_KIND, ...attributes },
  body,
}: FlowMessage): FlowMessage | undefined {
  if (REPLY_KIND === undefined) return { attributes, body };
  if (REPLY_KIND === 'none') return undefined;
  throw new ServiceError(KINDS.find((kind) => kind === REPLY_KIND) ?? 'protocol', attributes.ERROR_CAUSE, {
    delivered: attributes.ERROR_DELIVERED !== 'false',
  });
}
