import { isTvf, type Tvf, TvfError } from '@prosa/tvf';
import type { Redactor } from '../telemetry/secrets/redactor';
import { messageOf } from '../thrown';
import { ServiceError, type ServiceErrorKind } from './service-error';

/** How one attempt went wrong. It becomes a `ServiceError` only if the call is not tried again. */
export interface Failure {
  readonly kind: ServiceErrorKind;
  readonly message: string;
  /** Whether this attempt may have run. */
  readonly delivered: boolean;
  /** The message is a handler's own, and reaches the caller with nothing added. */
  readonly verbatim?: boolean;
  /** The handler still has the request, and may yet answer it. */
  readonly unanswered?: boolean;
  /** No provider had room for it, or none was left. */
  readonly refused?: boolean;
  readonly data?: Tvf;
  readonly cause?: unknown;
}

/** The failure for what a handler threw. */
export function handlerFailure(thrown: unknown, service: string, provider: string, delivered: boolean): Failure {
  if (thrown instanceof ServiceError) {
    return {
      kind: thrown.kind,
      message: thrown.message,
      // A router cannot vouch for an onward call that may have run.
      delivered: delivered || thrown.delivered,
      verbatim: true,
      data: isTvf(thrown.data) ? thrown.data.clone() : thrown.data,
      cause: thrown.service === '' ? thrown.cause : thrown,
    };
  }
  const kind = thrown instanceof TvfError ? 'protocol' : 'internal';
  return { kind, message: `${service} failed (provider ${provider}): ${messageOf(thrown)}`, delivered, cause: thrown };
}

/** The failure for a response that does not fit its service. */
export function invalidResponse(service: string, cause: unknown): Failure {
  const message = `${service} gave an invalid response: ${messageOf(cause)}`;
  return { kind: 'internal', message, delivered: true, cause };
}

/** The failure for a request that does not fit its service. */
export function invalidRequest(service: string, cause: unknown): Failure {
  return { kind: 'protocol', message: `Invalid request for ${service}: ${messageOf(cause)}`, delivered: false, cause };
}

/** The error that the caller gets. `delivered` covers all of the call's attempts. */
export function toServiceError(
  failure: Failure,
  service: string,
  delivered: boolean,
  redactor: Redactor,
): ServiceError {
  const { kind, data } = failure;
  const cause = redactor.error(failure.cause);
  const verdict = delivered ? 'The request may have run.' : 'The request did not run.';
  const message = failure.verbatim ? failure.message : `${failure.message.replace(/\.$/, '')}. ${verdict}`;
  // The stack would show only the bus, and capturing it costs more than a round trip: overload must stay cheap.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  const error = new ServiceError(kind, redactor.text(message), { service, delivered, data, cause });
  Error.stackTraceLimit = stackTraceLimit;
  return error;
}
