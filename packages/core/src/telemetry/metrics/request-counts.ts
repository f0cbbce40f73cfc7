import type { ServiceErrorKind } from '../../bus/service-error';
import type { Metric, Point } from './metric';

/** The buckets of ProSA's duration histograms, in seconds: 1, 2.5 and 5 in each decade from a microsecond to 10 s, then 30 s. */
export const DURATION_BOUNDS: readonly number[] = [
  ...[-6, -5, -4, -3, -2, -1, 0].flatMap((power) => [1, 2.5, 5].map((step) => Number(`${step}e${power}`))),
  10,
  30,
];
const BOUNDS_IN_MS = Float64Array.from([...DURATION_BOUNDS, Infinity], (seconds) => seconds * 1000);

/** The label of a service that nobody has offered, and of those past the limit: callers can name anything. */
const OTHER = '_other';
const MOST_SERVICES = 2000;
const MOST_CALLERS = 200;

export type Outcome = 'ok' | ServiceErrorKind;

class Durations {
  readonly counts = new Float64Array(BOUNDS_IN_MS.length);
  sum = 0;

  record(ms: number): void {
    let bucket = 0;
    while (ms > (BOUNDS_IN_MS[bucket] as number)) bucket++;
    (this.counts[bucket] as number)++;
    this.sum += ms;
  }
}

/** The requests of one caller that went to one provider. A name is undefined for the application, or for no provider. */
class Path {
  readonly ok = new Durations();
  readonly failed = new Map<Outcome, Durations>();

  constructor(
    readonly caller: string | undefined,
    readonly provider: string | undefined,
  ) {}
}

class ServiceCounts {
  readonly paths = new Map<string | undefined, Map<string | undefined, Path>>();
  /** Most requests take the path of the one before. */
  last = this.pathOf(undefined, undefined);
  late = 0;

  pathOf(caller: string | undefined, provider: string | undefined): Path {
    let ofCaller = this.paths.get(caller);
    if (ofCaller === undefined && this.paths.size >= MOST_CALLERS && caller !== OTHER)
      return this.pathOf(OTHER, provider);
    if (ofCaller === undefined) this.paths.set(caller, (ofCaller = new Map<string | undefined, Path>()));
    let path = ofCaller.get(provider);
    if (path === undefined) ofCaller.set(provider, (path = new Path(caller, provider)));
    return path;
  }
}

/** Requests by service and outcome, in plain buckets: one `record` of the SDK costs more than a whole round trip. */
export class RequestCounts {
  private readonly services = new Map<string, ServiceCounts>();
  private readonly other = new ServiceCounts();

  /** Gives a service a label of its own. */
  admit(service: string): void {
    if (this.services.size < MOST_SERVICES && !this.services.has(service))
      this.services.set(service, new ServiceCounts());
  }

  /** The services that have a label. */
  names(): Iterable<string> {
    return this.services.keys();
  }

  ended(service: string, outcome: Outcome, ms: number, caller?: string, provider?: string): void {
    const counts = this.services.get(service) ?? this.other;
    let path = counts.last;
    if (path.caller !== caller || path.provider !== provider) path = counts.last = counts.pathOf(caller, provider);
    let durations = outcome === 'ok' ? path.ok : path.failed.get(outcome);
    if (durations === undefined) path.failed.set(outcome, (durations = new Durations()));
    durations.record(ms);
  }

  late(service: string): void {
    (this.services.get(service) ?? this.other).late++;
  }

  /** Points of equal labels are still to be added up. */
  metrics(): Metric[] {
    const [requests, calls, durations, byProvider, late]: [Point[], Point[], Point[], Point[], Point[]] = [
      [],
      [],
      [],
      [],
      [],
    ];
    for (const [service, counts] of [...this.services, [OTHER, this.other] as const]) {
      late.push({ labels: { service }, value: counts.late });
      for (const { caller = '', provider = '', ok, failed } of [...counts.paths.values()].flatMap((each) => [
        ...each.values(),
      ])) {
        for (const [outcome, { counts: buckets, sum }] of [['ok', ok] as const, ...failed]) {
          const total = buckets.reduce((a, b) => a + b);
          requests.push({ labels: { service, outcome }, value: total });
          if (total === 0) continue;
          const value = { bounds: DURATION_BOUNDS, counts: [...buckets], sum: sum / 1000 };
          calls.push({ labels: { caller, service, provider, outcome }, value: total });
          durations.push({ labels: { service }, value });
          if (provider !== '') byProvider.push({ labels: { proc: provider }, value });
        }
      }
    }
    const counter = (name: string, description: string, points: Point[]): Metric => ({
      name,
      description,
      unit: '',
      type: 'counter',
      points,
    });
    const histogram = (name: string, description: string, points: Point[]): Metric => ({
      name,
      description,
      unit: 's',
      type: 'histogram',
      points,
    });
    return [
      counter('prosa_requests_total', 'Requests that have ended', requests),
      counter('prosa_calls_total', 'Requests that have ended, by who sent them and who got them', calls),
      histogram('prosa_request_duration_seconds', 'Time from sending a request to its outcome', durations),
      histogram('prosa_provider_duration_seconds', 'The same, by the processor that got the request', byProvider),
      counter('prosa_late_responses_total', 'Responses that came after an error', late),
    ];
  }
}
