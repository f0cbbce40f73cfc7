/** The headers that arrived, by their names in lower case. */
export type HttpHeaders = Readonly<Record<string, string | string[] | undefined>>;

/** A request that an `http-server` has matched to a route and read in full. */
export interface HttpServerRequest {
  /** The route's service. */
  readonly service: string;
  readonly method: string;
  /** The path and the query, as they were sent. */
  readonly url: string;
  /** The values of the route's `:name` segments. */
  readonly params: Readonly<Record<string, string>>;
  /** A key that is repeated has an array. */
  readonly query: Readonly<Record<string, string | string[]>>;
  readonly headers: HttpHeaders;
  /** Empty if there is none, and for a GET. */
  readonly body: Buffer;
}

/** What an `http-server` answers. It sets `content-length` and `connection` itself. */
export interface HttpServerResponse {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string | string[]>>;
  readonly body?: string | Uint8Array;
}

/** What an `http-client` sends. */
export interface HttpClientRequest {
  /** Default: the `method` setting. */
  readonly method?: string;
  /** From the first `/`, already escaped. Default: the path and query of `stream.url`. */
  readonly path?: string;
  /** Parameters to escape and add to the path. */
  readonly query?: readonly (readonly [key: string, text: string])[];
  /** The `headers` setting wins over these. */
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | Uint8Array;
}

/** A response that an `http-client` has read in full. */
export interface HttpClientResponse {
  readonly status: number;
  readonly headers: HttpHeaders;
  readonly body: Buffer;
}
