import type { Subject } from './subject';

/** One request in this many is timed: reading the clock twice costs a good part of a request. */
const SAMPLE = 61;

export interface Measurement {
  /** Requests a second. */
  readonly rate: number;
  /** Microseconds. */
  readonly p50: number;
  readonly p99: number;
}

/** Keeps `inFlight` requests going until `ms` have passed or `most` have been sent, and checks every answer. */
export async function drive(subject: Subject, inFlight: number, ms: number, most = Infinity): Promise<Measurement> {
  const latencies: number[] = [];
  const start = performance.now();
  let [sent, limit] = [0, most];
  const caller = async (): Promise<void> => {
    while (sent < limit) {
      const sequence = sent++;
      const sentAt = sequence % SAMPLE === 0 ? performance.now() : 0;
      const response = await subject.call(sequence);
      if (subject.sequenceOf(response) !== sequence) throw new Error(`Request ${sequence} got another's answer`);
      if (sentAt === 0) continue;
      const now = performance.now();
      latencies.push((now - sentAt) * 1000);
      if (now - start >= ms) limit = 0;
    }
  };
  await Promise.all(Array.from({ length: inFlight }, caller));
  const rate = (sent * 1000) / (performance.now() - start);
  return { rate, p50: quantile(latencies, 0.5), p99: quantile(latencies, 0.99) };
}

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor(share * values.length)] ?? NaN;
}
