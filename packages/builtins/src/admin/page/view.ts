// What the server tells the page, and the API. Rates are a second, and times are milliseconds.

export type ErrorKind = 'unreachable' | 'timeout' | 'protocol' | 'overloaded' | 'internal';

export interface Traffic {
  readonly rate: number;
  readonly errorRate: number;
  /** Null with no request. */
  readonly p50: number | null;
  readonly p99: number | null;
}

export interface ProcView extends Traffic {
  readonly name: string;
  readonly kind: string;
  readonly state: string;
  readonly restarts: number;
  readonly replicas: number;
  readonly running: number;
  readonly lastError: { readonly time: number; readonly message: string } | null;
  /** Requests that wait for a handler, and those that one holds. */
  readonly queued: number;
  readonly handling: number;
  /** Requests that it sends. */
  readonly callRate: number;
}

export interface ServiceView extends Traffic {
  readonly name: string;
  readonly state: 'offered' | 'absent';
  /** Those that offer it now, or did in the last minutes. */
  readonly providers: readonly { readonly name: string; readonly rate: number; readonly offers: boolean }[];
  /** An empty name is the application itself. */
  readonly callers: readonly { readonly name: string; readonly rate: number }[];
}

/** One second of all requests. */
export interface Sample {
  readonly time: number;
  readonly rate: number;
  readonly p50: number | null;
  readonly p99: number | null;
  readonly errors: Readonly<Record<ErrorKind, number>>;
}

export interface JobView {
  readonly id: string;
  readonly status: 'running' | 'paused' | 'stopped' | 'failed';
  /** Messages since the application started. */
  readonly done: number;
  readonly failed: number;
}

export interface TopicView {
  /** The URL of an embedded queue. */
  readonly name: string;
  readonly depth: number;
}

/** What an extension adds to the page. */
export interface Panels {
  readonly jobs: readonly JobView[];
  readonly topics: readonly TopicView[];
}

/** One event of the page's stream. */
export interface Snapshot {
  readonly name: string;
  /** The admin processor's own. */
  readonly self: string;
  readonly time: number;
  readonly notReady: readonly string[];
  readonly inFlight: number;
  readonly canChange: boolean;
  readonly total: Traffic;
  readonly procs: readonly ProcView[];
  readonly services: readonly ServiceView[];
  /** Those that this stream has not had yet. */
  readonly samples: readonly Sample[];
  readonly panels: Panels;
}
