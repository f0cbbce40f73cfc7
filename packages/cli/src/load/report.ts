import type { Load } from './load';
import type { LoadFlags } from './load-flags';
import type { Latency, Tally } from './tally';

const BAR = 40;

/** What `--json` prints. */
export interface Report {
  /** Of this form. Fields may be added without a change of it. */
  readonly version: 1;
  readonly service: string;
  readonly duration_ms: number;
  readonly sent: number;
  readonly ok: number;
  readonly failed: number;
  readonly unsent: number;
  /** Responses a second. */
  readonly throughput: number;
  readonly latency_ms: Latency;
  readonly histogram: ReturnType<Tally['histogram']>;
  readonly errors: Record<string, { count: number; delivered: number; example: string }>;
  /** Each limit that was passed, in words. */
  readonly violations: readonly string[];
}

export function reportOf({ tally, sent, unsent, elapsed }: Load, flags: LoadFlags): Report {
  const { ok, failed } = tally;
  const latency = tally.latency();
  const violations: string[] = [];
  if (flags.max_p99 !== undefined && latency.p99 > flags.max_p99) {
    violations.push(`p99 is ${time(latency.p99)}, above --max_p99 ${time(flags.max_p99)}`);
  }
  const limit = flags.max_errors;
  const [missed, due] = [failed + unsent, sent + unsent];
  if (limit !== undefined && missed > ('count' in limit ? limit.count : (limit.percent * due) / 100)) {
    const most = 'count' in limit ? limit.count : `${limit.percent}%`;
    violations.push(`${whole(missed)} of ${whole(due)} failed or were never sent, above --max_errors ${most}`);
  }
  // n requests on a schedule span n - 1 intervals.
  const scheduled = flags.rate === undefined ? 0 : Math.min((sent * 1000) / flags.rate, flags.duration ?? Infinity);
  const duration = Math.max(elapsed, scheduled);
  return {
    version: 1,
    service: flags.service,
    duration_ms: Number(duration.toFixed(3)),
    sent,
    ok,
    failed,
    unsent,
    throughput: duration === 0 ? 0 : Number(((ok * 1000) / duration).toFixed(2)),
    latency_ms: latency,
    histogram: tally.histogram(),
    errors: Object.fromEntries(tally.errors),
    violations,
  };
}

export function renderReport(report: Report): string {
  const { latency_ms: latency, histogram } = report;
  const tallest = Math.max(...histogram.map(({ count }) => count));
  const times = (...names: (keyof Latency)[]): string =>
    names.map((name) => `${name.replace('_', '.')} ${time(latency[name])}`).join('  ');
  return [
    `${report.service}: ${whole(report.sent)} ${report.sent === 1 ? 'request' : 'requests'} in ${time(report.duration_ms)}`,
    `Throughput  ${whole(report.throughput)} a second`,
    `Latency     ${times('p50', 'p90', 'p99', 'p99_9')}`,
    `            ${times('min', 'mean', 'max')}`,
    '',
    ...histogram.map(({ up_to_ms: upTo, count }) => {
      const label = upTo === null ? 'longer' : `up to ${time(upTo)}`;
      return `${label.padStart(14)}  ${whole(count).padStart(11)}  ${'█'.repeat(Math.ceil((count * BAR) / tallest))}`.trimEnd();
    }),
    '',
    `Errors      ${report.failed === 0 ? 'none' : whole(report.failed)}`,
    ...Object.entries(report.errors).map(
      ([kind, { count, delivered, example }]) =>
        `  ${kind}: ${whole(count)} (${whole(delivered)} may have run), such as ${JSON.stringify(example)}`,
    ),
    ...(report.unsent === 0
      ? []
      : [`Unsent      ${whole(report.unsent)} were due and never sent; their wait counts as latency`]),
    ...report.violations.map((violation) => `FAILED: ${violation}`),
  ].join('\n');
}

export function renderProgress({ tally, sent, running, inFlight }: Load): string {
  const rate = running === 0 ? 0 : (tally.ok * 1000) / running;
  const p99 = sent === inFlight ? '-' : time(tally.latency().p99);
  const counts = `${whole(sent)} sent  ${whole(inFlight)} in flight  ${whole(tally.failed)} failed`;
  return `${(running / 1000).toFixed(1)} s  ${counts}  ${whole(rate)}/s  p99 ${p99}`;
}

function whole(value: number): string {
  return value.toLocaleString('en-US', { maximumFractionDigits: value < 100 ? 1 : 0 });
}

function time(ms: number): string {
  const [value, unit] = ms >= 1000 ? [ms / 1000, 's'] : ms >= 1 ? [ms, 'ms'] : [ms * 1000, 'µs'];
  return `${Number(value.toPrecision(3))} ${unit}`;
}
