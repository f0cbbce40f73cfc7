import type { Observable } from 'rxjs';
import type { ServiceTable } from '../bus/messages';
import type { ServiceDefinition } from '../bus/service';
import type { Bus } from '../bus/bus';
import { CurrentValue } from '../events/current-value';
import { type AppStatus, Main, type ProcStatus } from './main';

/** The `Main` of one thread. */
export class Hub extends Main {
  readonly procs: CurrentValue<readonly ProcStatus[]>;
  readonly procs$: Observable<readonly ProcStatus[]>;
  readonly services$: Observable<ServiceTable>;

  constructor(
    readonly name: string,
    private readonly bus: Bus,
    readProcs: () => readonly ProcStatus[],
  ) {
    super();
    this.procs = new CurrentValue(readProcs);
    this.procs$ = this.procs.value$;
    this.services$ = this.bus.routes.table.value$;
  }

  status(): AppStatus {
    return {
      procs: this.procs.value,
      services: [...this.bus.routes.table.value].map(([name, providers]) => ({ name, providers })),
      inFlight: this.bus.threads?.totalInFlight() ?? this.bus.inFlight,
    };
  }

  contract(service: string): ServiceDefinition | undefined {
    return this.bus.routes.definitions.get(service);
  }
}
