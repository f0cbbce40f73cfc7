import type { AdaptorHooks, Framer, RequestMsg, ServiceError } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';

/** A frame that awaits a reply. */
export interface TcpRequest {
  /** What tells its reply from every other. It may reach an error's text, so keep secrets out of it. */
  readonly key: string | number;
  /** Read once, when the request's turn comes. A getter can put the time of sending in it. */
  readonly frame: Uint8Array;
  /** The protocol marks it as a repeat, so it may take the key of a request in doubt, and a reply to either is its own. */
  readonly repeats?: boolean;
}

/** What a frame from the host means. Extend it with whatever `processUnmatched` needs. */
export interface TcpReply {
  /** The key of the request that it answers. Leave it out of a message that the host sent on its own. */
  readonly key?: string | number;
  readonly response?: Tvf;
  /** In place of a response. */
  readonly error?: ServiceError;
  /** With `error`: false if the host says that it did nothing, so that a repeat is safe. Default true. */
  readonly delivered?: boolean;
  /** The host is closing for this reason, and has acted on no request that it leaves unanswered. */
  readonly goodbye?: string;
}

/** The connection, for the adaptor's own messages. They do not wait for the regulator. */
export interface TcpLink {
  /** Sends a request and gives its response. It rejects with a `ServiceError`, after `link_timeout` at the latest. */
  exchange(request: TcpRequest): Promise<Tvf>;
  /** Sends a frame that awaits no reply. False if the link is down. */
  send(frame: Uint8Array): boolean;
}

/** The protocol of a `tcp-client`. */
export interface TcpClientAdaptor<Reply extends TcpReply = TcpReply> extends AdaptorHooks {
  /** Takes the place of the one that `framing` describes. */
  readonly framer?: Framer;
  /** A throw fails the request, as a `protocol` error that did not run. */
  encode(request: Tvf, msg: RequestMsg): TcpRequest;
  /** Undefined ignores the frame. A throw is logged and counted, and the link stays. */
  decode(frame: Buffer): Reply | undefined;
  /**
   * Gets each frame that no caller waits for: `late` if its caller was told of a failure, else `unsolicited`. It may
   * give a frame to send back.
   */
  processUnmatched?(
    reply: Reply,
    kind: 'late' | 'unsolicited',
  ): Uint8Array | undefined | PromiseLike<Uint8Array | undefined>;
  /** The frame that `processUnmatched` gave for this one could not be written. */
  processUnsent?(reply: Reply): unknown;
  /** Runs on each new connection, before the services are offered. A failure drops the connection. */
  signOn?(link: TcpLink): unknown;
  /** Runs when the host has been silent for `keep_alive`. If it fails and the host is still silent, the link drops. */
  keepAlive?(link: TcpLink): unknown;
}
