import { ServiceError, type ServiceErrorKind } from '@prosa/core';
import type { HttpClientResponse, HttpServerResponse } from './http-messages';

/** Marks the problems whose `kind` and `delivered` a client may believe. */
const TYPE = 'urn:prosa:problem';
const MEDIA_TYPE = 'application/problem+json';
const LONGEST_DETAIL = 1000;

/** Only a `protocol` error shows its own text. The others' may name hosts and processors. */
const KINDS: Record<ServiceErrorKind, { status: number; title: string }> = {
  protocol: { status: 400, title: 'The request is refused' },
  unreachable: { status: 503, title: 'The service is unreachable' },
  overloaded: { status: 503, title: 'The service is overloaded' },
  timeout: { status: 504, title: 'The request timed out' },
  internal: { status: 500, title: 'The request failed' },
};

function problem(status: number, kind: ServiceErrorKind, delivered: boolean, detail?: string): HttpServerResponse {
  const body = JSON.stringify({ type: TYPE, title: KINDS[kind].title, status, detail, kind, delivered });
  return { status, headers: { 'content-type': MEDIA_TYPE }, body };
}

/** The answer to a request that no service has seen. */
export function refusal(status: number, detail: string): HttpServerResponse {
  return problem(status, kindOf(status), false, detail);
}

/** The answer to a request that ended in an error. */
export function problemOf({
  kind,
  delivered,
  message,
}: Pick<ServiceError, 'kind' | 'delivered' | 'message'>): HttpServerResponse {
  return problem(KINDS[kind].status, kind, delivered, kind === 'protocol' ? message : undefined);
}

function kindOf(status: number): ServiceErrorKind {
  if (status === 408 || status === 504) return 'timeout';
  if (status === 429) return 'overloaded';
  if (status === 503) return 'unreachable';
  return status >= 400 && status < 500 ? 'protocol' : 'internal';
}

/** The error that a response stands for. Another server's body is never quoted, as it may repeat the request. */
export function errorOf(response: HttpClientResponse, service: string): ServiceError {
  const { kind = kindOf(response.status), delivered = true, detail } = ownProblem(response) ?? {};
  const reason = typeof detail === 'string' ? `: ${detail.slice(0, LONGEST_DETAIL)}` : '';
  return new ServiceError(kind, `The server of ${service} answered ${response.status}${reason}`, { delivered });
}

interface Problem {
  readonly kind: ServiceErrorKind;
  readonly delivered: boolean;
  readonly detail: unknown;
}

function ownProblem(response: HttpClientResponse): Problem | undefined {
  if (!String(response.headers['content-type']).startsWith(MEDIA_TYPE)) return undefined;
  try {
    const { type, status, kind, delivered, detail } = JSON.parse(response.body.toString()) as Record<string, unknown>;
    if (type !== TYPE || status !== response.status || !isKind(kind)) return undefined;
    return { kind, delivered: delivered !== false, detail };
  } catch {
    return undefined;
  }
}

function isKind(kind: unknown): kind is ServiceErrorKind {
  return typeof kind === 'string' && Object.hasOwn(KINDS, kind);
}
