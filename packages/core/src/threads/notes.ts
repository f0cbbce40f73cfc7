import type { ProcStatus } from '../app/main';
import type { ConfigSnapshot } from '../config/load-config';
import type { LogRecord } from '../telemetry/logs/log-record';
import type { Metric } from '../telemetry/metrics/metric';
import type { Outputs } from '../telemetry/outputs';
import type { SpanRecord } from '../telemetry/traces/span-record';
import type { LinkEnd } from './link';
import type { Portable } from './portable';

/** All that a worker needs to rebuild its part of the application. */
export interface WorkerSetup {
  readonly roots: readonly { readonly name: string; readonly file: string | undefined }[];
  readonly snapshot: ConfigSnapshot;
  readonly outputs: Outputs;
  readonly instance: string;
  /** The class of that instance, for the error if it cannot be loaded. */
  readonly className: string;
  /** How metrics name the thread. */
  readonly label: string;
  readonly shared: SharedArrayBuffer;
  readonly row: number;
  /** To the main thread first, then to each worker that is already there. */
  readonly links: readonly LinkEnd[];
  /** Milliseconds between two heartbeats. */
  readonly beatInterval: number;
}

/** What a worker can be asked, and what it answers. */
export interface Answers {
  /** Once nothing is in flight there: the id of its last call. */
  idle: number;
  /** Once its run has drained. */
  drain: true;
  /** Once it has obeyed every earlier note. */
  caughtUp: true;
  blockedBy: { readonly reason: string | undefined };
  metrics: readonly Metric[];
  /** Once its calls have ended and its singletons are disposed: its last metrics. */
  retire: readonly Metric[];
}

export type ToWorker =
  | { readonly type: 'startRun' | 'announceShutdown' | 'finishStarting' | 'beginShutdown' | 'closeBus' | 'exit' }
  | { readonly type: 'stopRun'; readonly now: boolean }
  | { readonly type: 'procs'; readonly procs: readonly ProcStatus[] }
  | { readonly type: 'expect'; readonly services: readonly string[] }
  | { readonly type: 'secrets'; readonly snapshot: ConfigSnapshot }
  | { readonly type: 'link'; readonly end: LinkEnd }
  | { readonly type: 'unlink'; readonly row: number }
  | { readonly type: 'ask'; readonly id: number; readonly question: keyof Answers };

export type FromWorker =
  | { readonly type: 'loaded' | 'started' }
  | { readonly type: 'ended'; readonly clean: boolean }
  | { readonly type: 'ending'; readonly error: Portable | undefined }
  | { readonly type: 'uncaught'; readonly error: Portable }
  | { readonly type: 'log'; readonly record: LogRecord }
  | { readonly type: 'span'; readonly record: SpanRecord }
  | { readonly type: 'answer'; readonly id: number; readonly value: unknown };
