import type { Observable } from 'rxjs';
import type { ServiceTable } from '../bus/messages';
import type { ServiceDefinition } from '../bus/service';
import type { ProcState } from '../proc/supervisor';

export interface ProcStatus {
  readonly name: string;
  readonly state: ProcState;
  readonly restarts: number;
}

export interface ServiceStatus {
  readonly name: string;
  /** The names of the processors that offer it. */
  readonly providers: readonly string[];
}

export interface AppStatus {
  readonly procs: readonly ProcStatus[];
  readonly services: readonly ServiceStatus[];
  /** Requests that have not ended. */
  readonly inFlight: number;
}

/** The hub of an application: its service table and the state of its processors. Inject it anywhere. */
export abstract class Main {
  /** The application's name. */
  abstract readonly name: string;
  /** The service table: the current one, then each change. */
  abstract readonly services$: Observable<ServiceTable>;
  /** The state of every processor: the current one, then each change. */
  abstract readonly procs$: Observable<readonly ProcStatus[]>;

  abstract status(): AppStatus;

  /** The typed service of that name, if a provider has brought it or a module lists it in `contracts`. */
  abstract contract(service: string): ServiceDefinition | undefined;
}
