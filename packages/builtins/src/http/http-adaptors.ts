import type { AdaptorHooks, ServiceError } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import type { HttpClientRequest, HttpClientResponse, HttpServerRequest, HttpServerResponse } from './http-messages';

/** How an `http-server` maps HTTP to messages. Extend `JsonServerAdaptor` to change only a part. */
export interface HttpServerAdaptor extends AdaptorHooks {
  /**
   * Gives the message for the route's service, or a response to answer with at once. A `ServiceError` that it throws
   * keeps its kind, a `TvfError` is `protocol`, and anything else is `internal`. The server always gives
   * `client`, whose signal aborts when the client leaves.
   */
  decode(
    request: HttpServerRequest,
    client?: { readonly signal: AbortSignal; readonly isOpen: boolean },
  ): Tvf | HttpServerResponse | PromiseLike<Tvf | HttpServerResponse>;
  /** If it throws, the request ends in a delivered `internal` error. */
  encodeResponse(response: Tvf, request: HttpServerRequest): HttpServerResponse;
  /** For the errors of the service and of the two methods above. Undefined gives the usual problem+json. */
  encodeError?(error: ServiceError, request: HttpServerRequest): HttpServerResponse | undefined;
}

/** How an `http-client` maps messages to HTTP. Extend `JsonClientAdaptor` to change only a part. */
export interface HttpClientAdaptor extends AdaptorHooks {
  /** What it throws fails the request as undelivered. */
  encode(request: Tvf, service: string): HttpClientRequest;
  /** For a status from 200 to 299. What it throws is delivered, and `internal` unless it is a `ServiceError`. */
  decodeResponse(response: HttpClientResponse, service: string): Tvf;
  /** For any other status. It may give a response, or throw as above. Undefined gives the status's usual error. */
  decodeError?(response: HttpClientResponse, service: string): Tvf | undefined;
}
