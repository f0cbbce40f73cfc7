import type { ProcContext } from '@prosa/core';
import type { AdminSettings } from './admin-settings';
import type { Panels } from './page/view';
import type { JsonSchema } from './schemas';

export interface AdminRequest {
  readonly params: Readonly<Record<string, string>>;
  /** Checked against the route's `query`. */
  readonly query: Readonly<Record<string, unknown>>;
  readonly body: Buffer;
  /** Without its parameters, in lower case. */
  readonly mediaType: string;
}

/** One operation of the API. Any method but GET needs the token. */
export interface AdminRoute {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** As OpenAPI writes it, such as `/jobs/{id}`. */
  readonly path: string;
  readonly summary: string;
  readonly query?: Readonly<Record<string, JsonSchema>>;
  /** Of a body in JSON or YAML, which the route reads and checks itself. */
  readonly body?: JsonSchema;
  /** Default 200. */
  readonly status?: number;
  readonly response: JsonSchema;
  /** Of a response that is text. Default: JSON. */
  readonly mediaType?: string;
  /** It needs no token, wherever the listener is. */
  readonly isOpen?: boolean;
  /** May throw an `AdminError`, or a `ConfigError` for a 422. */
  handle(request: AdminRequest): unknown;
}

/** A refusal whose text the client may see. */
export class AdminError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** An extension, for one run of the admin processor. */
export interface OpenExtension {
  readonly routes: readonly AdminRoute[];
  /** Asked each second while the page is open. */
  panels(): Panels;
}

/** What another package adds to the API and the page. `FlowModule` provides one, for jobs. */
export abstract class AdminExtension {
  abstract open(ctx: ProcContext, settings: AdminSettings): Promise<OpenExtension>;
}
