import type { X509Certificate } from 'node:crypto';
import type { AdaptorHooks, Framer, RequestOf, ResponseOf, ServiceError, ServiceRef } from '@prosa/core';

/** The service call that a frame asks for. Extend it with whatever its answer needs, such as an id. */
export interface TcpCall<S extends ServiceRef = string> {
  readonly service: S;
  readonly data: RequestOf<S>;
  /** Milliseconds. Default: the server's `timeout`. */
  readonly timeout?: number;
  /** The W3C `traceparent` and `tracestate` of the trace that the call joins. Default: it starts one. */
  readonly trace?: Readonly<Record<string, string>>;
}

/** One peer of a `tcp-server`. It is the same object for all of the peer's frames, so it can key a `WeakMap`. */
export interface TcpConnection {
  /** `host:port`, or `local` on a Unix socket. */
  readonly peer: string;
  /** The client's verified certificate, if the listener has `ssl.store`. */
  readonly certificate: X509Certificate | undefined;
  /** Sends a frame that answers no call. False if the connection is closed. */
  send(frame: Uint8Array): boolean;
  /** Starts no more calls, answers those under way, and closes. */
  close(): void;
}

/** The protocol of a `tcp-server`. Wherever it gives a frame, undefined sends nothing. */
export interface TcpServerAdaptor<Call extends TcpCall<ServiceRef> = TcpCall> extends AdaptorHooks {
  /** Takes the place of the one that `framing` describes. */
  readonly framer?: Framer;
  /** Gives the call to make, or a frame to answer with at once. A throw closes the connection, as `close` does. */
  decode(frame: Buffer, connection: TcpConnection): Call | Uint8Array | undefined;
  /** If it throws, or its frame cannot be framed, `encodeError` gets an `internal` error. */
  encodeResponse(response: ResponseOf<Call['service']>, call: Call): Uint8Array | undefined;
  encodeError(error: ServiceError, call: Call): Uint8Array | undefined;
  /** The last frame of a connection that the server closes. No frame left unanswered by then has been acted on. */
  encodeGoodbye?(reason: string): Uint8Array | undefined;
  /** May greet a new peer, or close its connection. */
  onConnect?(connection: TcpConnection): void;
  /** The service has run, and its response could not be written. The place to reverse it. */
  processUnsent?(response: ResponseOf<Call['service']>, call: Call): unknown;
}
