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

class ServiceCounts {
  readonly ok = new Durations();
  readonly failed = new Map<Outcome, Durations>();
  late = 0;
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

  ended(service: string, outcome: Outcome, ms: number): void {
    const counts = this.services.get(service) ?? this.other;
    let durations = outcome === 'ok' ? counts.ok : counts.failed.get(outcome);
    if (durations === undefined) counts.failed.set(outcome, (durations = new Durations()));
    durations.record(ms);
  }

  late(service: string): void {
    (this.services.get(service) ?? this.other).late++;
  }

  metrics(): Metric[] {
    const [requests, durations, late]: [Point[], Point[], Point[]] = [[], [], []];
    for (const [service, counts] of [...this.services, [OTHER, this.other] as const]) {
      late.push({ labels: { service }, value: counts.late });
      for (const [outcome, { counts: buckets, sum }] of [['ok', counts.ok] as const, ...counts.failed]) {
        const total = buckets.reduce((a, b) => a + b);
        requests.push({ labels: { service, outcome }, value: total });
        const value = { bounds: DURATION_BOUNDS, counts: [...buckets], sum: sum / 1000 };
        if (total > 0) durations.push({ labels: { service }, value });
      }
    }
    return [
      {
        name: 'prosa_requests_total',
        description: 'Requests that have ended',
        unit: '',
        type: 'counter',
        points: requests,
      },
      {
        name: 'prosa_request_duration_seconds',
        description: 'Time from sending a request to its outcome',
        unit: 's',
        type: 'histogram',
        points: durations,
      },
      {
        name: 'prosa_late_responses_total',
        description: 'Responses that came after an error',
        unit: '',
        type: 'counter',
        points: late,
      },
    ];
  }
}
