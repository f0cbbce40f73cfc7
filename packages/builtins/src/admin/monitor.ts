import type { Control, Logger, Main } from '@prosa/core';
import { Subject } from 'rxjs';
import type { ProcView, Sample, ServiceView, Traffic } from './page/view';
import { type Calls, Interval, rateOf, Reading } from './traffic';

const SECOND = 1000;
/** Rates and latencies are those of this many seconds. */
const WINDOW = 5;
/** Seconds of samples, and for which a caller or a provider is remembered. */
const HISTORY = 300;

function groupBy(calls: readonly Calls[], key: 'caller' | 'service' | 'provider'): Map<string, Calls[]> {
  const groups = new Map<string, Calls[]>();
  for (const each of calls) (groups.get(each[key]) ?? groups.set(each[key], []).get(each[key]))?.push(each);
  return groups;
}

/** When each of a service's providers and callers was last seen. */
type Ties = Record<'provider' | 'caller', Map<string, number>>;

/** Reads the metrics each second, and turns them into rates, latencies and a short history. */
export class Monitor {
  readonly samples: Sample[] = [];
  readonly sampled$ = new Subject<void>();
  private readonly readings: Reading[] = [];
  private readonly ties = new Map<string, Ties>();
  private recent!: Interval;
  private timer: NodeJS.Timeout | undefined = undefined;
  private closed = false;

  constructor(
    private readonly main: Main,
    private readonly control: Control,
    private readonly logger: Logger,
  ) {}

  async open(): Promise<void> {
    await this.read();
    this.readLater();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
    this.sampled$.complete();
  }

  /** Empty if it is ready. */
  whyNotReady(): string[] {
    const phase = this.control.phase();
    if (phase !== 'running') return [`the application is ${phase}`];
    const down = this.main.status().procs.filter(({ state }) => !['running', 'stopping', 'stopped'].includes(state));
    return down.map(({ name, state }) => `${name} ${state === 'crashed' ? 'has' : 'is'} ${state}`);
  }

  total(): Traffic {
    return this.recent.total();
  }

  procs(): ProcView[] {
    const { recent } = this;
    const [got, sent] = [groupBy(recent.calls, 'provider'), groupBy(recent.calls, 'caller')];
    return this.control.procs().map(({ lastError, ...proc }) => ({
      ...proc,
      ...recent.ofProvider(proc.name, got.get(proc.name) ?? []),
      lastError: lastError ? { time: lastError.time, message: lastError.message } : null,
      queued: recent.to.queued.get(proc.name) ?? 0,
      handling: recent.to.handling.get(proc.name) ?? 0,
      callRate: rateOf(sent.get(proc.name) ?? []),
    }));
  }

  services(): ServiceView[] {
    const table = this.noteOffers();
    const byService = groupBy(this.recent.calls, 'service');
    const views = [...this.ties].map(([name, ties]): ServiceView => {
      const calls = byService.get(name) ?? [];
      const rates = (role: keyof Ties): { name: string; rate: number }[] => {
        const groups = groupBy(calls, role);
        return [...ties[role].keys()].map((proc) => ({ name: proc, rate: rateOf(groups.get(proc) ?? []) }));
      };
      return {
        name,
        state: table.has(name) ? 'offered' : 'absent',
        ...this.recent.ofService(name, calls),
        providers: rates('provider').map((each) => ({
          ...each,
          offers: table.get(name)?.includes(each.name) === true,
        })),
        callers: rates('caller'),
      };
    });
    return views.sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  private readLater(): void {
    if (this.closed) return;
    const next = async (): Promise<void> => {
      await this.read().catch((error: unknown) => this.logger.warn('Collecting metrics failed', { error }));
      this.readLater();
    };
    this.timer = setTimeout(() => void next(), SECOND);
  }

  private async read(): Promise<void> {
    const { readings, samples } = this;
    const reading = new Reading(await this.control.metrics());
    const before = readings.at(-1);
    if (readings.push(reading) > WINDOW + 1) readings.shift();
    this.recent = new Interval(readings[0] as Reading, reading);
    if (before === undefined) return;
    const interval = new Interval(before, reading);
    if (samples.push(interval.sample(Date.now())) > HISTORY) samples.shift();
    for (const { service, caller, provider } of interval.calls) {
      this.tie(service, 'caller', caller);
      if (provider !== '') this.tie(service, 'provider', provider);
    }
    this.noteOffers();
    this.forget();
    this.sampled$.next();
  }

  private noteOffers(): Map<string, readonly string[]> {
    const table = new Map(this.main.status().services.map(({ name, providers }) => [name, providers]));
    for (const [service, providers] of table) for (const provider of providers) this.tie(service, 'provider', provider);
    return table;
  }

  private tie(service: string, role: keyof Ties, proc: string): void {
    const ties = this.ties.get(service) ?? { provider: new Map<string, number>(), caller: new Map<string, number>() };
    this.ties.set(service, ties);
    ties[role].set(proc, performance.now());
  }

  /** A processor that is down keeps its ties, which show what its absence costs. */
  private forget(): void {
    const states = new Map(this.main.status().procs.map(({ name, state }) => [name, state]));
    for (const [service, ties] of this.ties) {
      for (const seen of [ties.provider, ties.caller]) {
        for (const [proc, at] of seen) {
          const state = proc === '' ? 'running' : states.get(proc);
          if (state === undefined || (state === 'running' && performance.now() - at > HISTORY * SECOND))
            seen.delete(proc);
        }
      }
      if (ties.provider.size + ties.caller.size === 0) this.ties.delete(service);
    }
  }
}
