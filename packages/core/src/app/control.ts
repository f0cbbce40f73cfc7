import type { Metric } from '../telemetry/metrics/metric';
import type { ProcStatus } from './main';

/** A warning or an error that a processor has logged. */
export interface Problem {
  /** Milliseconds since the epoch. */
  readonly time: number;
  readonly level: 'warn' | 'error';
  readonly message: string;
}

export interface ProcDetails extends ProcStatus {
  /** What its section writes after `proc:`. */
  readonly kind: string;
  readonly replicas: number;
  /** How many of them are running. */
  readonly running: number;
  readonly lastError: Problem | undefined;
}

/** What a reload has done, by the names of sections. */
export interface ReloadReport {
  readonly added: readonly string[];
  readonly changed: readonly string[];
  readonly removed: readonly string[];
  /** Those of the first two lists that did not start. */
  readonly failed: readonly string[];
  /** Changes that take effect only when the application starts again. */
  readonly ignored: readonly string[];
}

/** Sections of configuration by name, each with `proc`. They read no variable of the environment. */
export type Sections = Readonly<Record<string, Readonly<Record<string, unknown>>>>;

/**
 * Watches and steers a running application. Inject it on the main thread. Changes take turns, and each drains the
 * processor that it stops, within `shutdown_timeout`.
 */
export abstract class Control {
  abstract phase(): 'starting' | 'running' | 'stopping';
  abstract procs(): ProcDetails[];
  /** A processor's latest, the newest first. */
  abstract problems(proc: string): Problem[];
  /** The effective configuration, with secrets hidden. */
  abstract config(): Record<string, unknown>;
  /** Hides what the log would hide. */
  abstract redact(text: string): string;
  /** Of all threads. None while metrics are off. */
  abstract metrics(): Promise<Metric[]>;
  /** The same in Prometheus's text format. */
  abstract prometheus(): Promise<string>;

  /** Starts one that has stopped or crashed. Resolves once it has started, or failed once. */
  abstract start(proc: string): Promise<void>;
  abstract stop(proc: string): Promise<void>;
  /** Requests for its services wait meanwhile, within their deadlines. */
  abstract restart(proc: string): Promise<void>;
  /** Reads the configuration again. With a mistake it throws a `ConfigError`, and changes nothing. */
  abstract reload(): Promise<ReloadReport>;

  /** Throws the `ConfigError` that `place` would. */
  abstract check(group: string, sections: Sections): void;
  /** Makes a group of processors, which no reload touches, be those of the sections. With none, the group is removed. */
  abstract place(group: string, sections: Sections): Promise<void>;
}

/** What a worker thread injects. The wiring of every processor is checked there, so the token must be known. */
export const NO_CONTROL: unknown = new Proxy(Object.create(Control.prototype) as object, {
  get(target, key): unknown {
    if (typeof key === 'symbol' || key in target || key === 'then' || key === 'dispose')
      return Reflect.get(target, key);
    throw new Error('Control works only on the main thread. Remove threads from this processor.');
  },
});
