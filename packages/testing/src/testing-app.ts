import { clearTimeout, setTimeout } from 'node:timers';
import {
  type Application,
  type AppStatus,
  type internal,
  type LogRecord,
  ProcError,
  type RequestOf,
  type RequestOptions,
  type ResponseOf,
  type ServiceRef,
  type StopReport,
  type Token,
} from '@prosa/core';
import { contractOf, isTvfClass, type Tvf } from '@prosa/tvf';

/** Real milliseconds that `stop` waits under fake timers. */
const FAKE_TIMER_PATIENCE = 2500;

/** A started application that remembers what happened in it. */
export interface TestingApp extends Application {
  /** Every line logged so far. Nothing is printed. */
  readonly logs: readonly LogRecord[];
  /** The requests that reached a handler of the service, oldest first, as they were sent. */
  requests<S extends ServiceRef>(service: S): RequestOf<S>[];
  /** Ends the current run of a processor with an error: by default a recoverable one, so that it restarts. */
  crash(proc: string, error?: unknown): void;
}

export class RecordingApp implements TestingApp {
  readonly name: string;
  readonly stopped: Promise<StopReport>;

  constructor(
    private readonly app: InstanceType<typeof internal.ProsaApp>,
    readonly logs: readonly LogRecord[],
    private readonly seen: readonly (readonly [service: string, data: Tvf])[],
  ) {
    this.name = app.name;
    this.stopped = app.stopped;
  }

  start(): Promise<void> {
    return this.app.start();
  }

  stop(): Promise<void> {
    // Fake timers would never reach `shutdown_timeout`, and a request in flight would hang the test.
    const timer =
      'clock' in globalThis.setTimeout ? setTimeout(() => this.app.hurry.resolve(), FAKE_TIMER_PATIENCE) : undefined;
    return this.app.stop().finally(() => clearTimeout(timer));
  }

  request<S extends ServiceRef>(service: S, data: RequestOf<S>, options?: RequestOptions): Promise<ResponseOf<S>> {
    return this.app.request(service, data, options);
  }

  get<T>(token: Token<T>): T {
    return this.app.get(token);
  }

  status(): AppStatus {
    return this.app.status();
  }

  requests<S extends ServiceRef>(service: S): RequestOf<S>[] {
    const ref: ServiceRef = service;
    const name = typeof ref === 'string' ? ref : ref.name;
    const messages = this.seen.filter(([called]) => called === name).map(([, data]) => data.clone());
    if (typeof ref === 'string' || isTvfClass(ref.request)) return messages as RequestOf<S>[];
    return messages.map((message) => contractOf(ref.request).decode(message)) as RequestOf<S>[];
  }

  crash(proc: string, error: unknown = new ProcError('Crashed by the test', { recoverable: true })): void {
    const { supervisors } = this.app;
    const supervisor = supervisors.find(({ name }) => name === proc);
    if (supervisor === undefined) {
      throw new Error(`There is no processor "${proc}". There are: ${supervisors.map(({ name }) => name).join(', ')}.`);
    }
    if (supervisor.run === undefined) throw new Error(`Cannot crash ${proc}: it is ${supervisor.state}.`);
    supervisor.run.crash(error);
  }
}
