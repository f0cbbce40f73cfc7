import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { measureAnnouncements } from './announcements';
import type { SubjectName } from './cases';
import { type Comparison, COMPARISONS } from './comparisons';
import { type Measurement, quantile } from './drive';
import { measureBrokers } from './flows/measure-brokers';
import { measureFlows } from './flows/measure-flows';
import { measureRecords } from './flows/measure-records';
import { race } from './flows/race';
import type { HeapReadings } from './memory';
import { render, type Results, type Row } from './render';
import { JetStream, withBroker } from './servers/brokers';
import { measureStartup } from './startup';

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string' },
    rounds: { type: 'string', default: '5' },
    ms: { type: 'string', default: '1000' },
    json: { type: 'boolean', default: false },
  },
});
const GROUPS = [
  ...new Set(COMPARISONS.map(({ group }) => group)),
  'flows',
  'records',
  'brokers',
  'announcements',
  'memory',
  'startup',
];
/** These run three times as long, for both sides: a kernel may take a second to spread new threads and processes over its cores, and the page is updated only once a second. */
const THREADED = ['threads', 'cpu', 'network', 'cluster', 'admin'];
const groups = flags.only?.split(',') ?? GROUPS;
const rounds = Number(flags.rounds);

function inFreshProcess(script: string, args: string[], nodeFlags: string[] = []): unknown {
  const output = execFileSync(process.execPath, [...nodeFlags, join(__dirname, script), ...args], {
    encoding: 'utf8',
    timeout: 300_000,
  });
  return JSON.parse(output);
}

/** Each round measures every subject once, ours and the peers in turn. A ratio is the median of the rounds' ratios. */
function compare(comparisons: readonly Comparison[]): Row[] {
  const taken = Array.from({ length: rounds }, () => new Map<string, Measurement>());
  const measure = (
    round: Map<string, Measurement>,
    name: SubjectName,
    { inFlight, group }: Comparison,
  ): Measurement => {
    const key = `${name} ${inFlight}`;
    const measurement =
      round.get(key) ??
      (inFreshProcess('measure.js', [
        name,
        String(inFlight),
        String(Number(flags.ms) * (THREADED.includes(group) ? 3 : 1)),
      ]) as Measurement);
    round.set(key, measurement);
    return measurement;
  };
  const ordered = comparisons.toSorted((a, b) => a.inFlight - b.inFlight);
  for (const [index, round] of taken.entries()) {
    console.error(`Round ${index + 1} of ${rounds}`);
    for (const comparison of ordered) {
      const { ours, peer } = comparison;
      for (const name of index % 2 === 0 ? [ours, peer] : [peer, ours]) measure(round, name, comparison);
    }
  }
  return comparisons.map((comparison) => {
    const of = (name: SubjectName): Measurement[] => taken.map((round) => measure(round, name, comparison));
    const [ours, peer] = [of(comparison.ours), of(comparison.peer)];
    const ratios = ours.map(({ rate }, index) => rate / (peer[index]?.rate ?? NaN));
    return {
      ...comparison,
      oursMedian: medians(ours),
      peerMedian: medians(peer),
      ratio: quantile(ratios, 0.5),
      ratios,
    };
  });
}

function medians(all: readonly Measurement[]): Measurement {
  const median = (key: keyof Measurement): number =>
    quantile(
      all.map((each) => each[key]),
      0.5,
    );
  return { rate: median('rate'), p50: median('p50'), p99: median('p99') };
}

async function main(): Promise<void> {
  if (groups.some((group) => !GROUPS.includes(group))) throw new Error(`--only takes some of ${GROUPS.join(',')}`);
  const compareChosen = (url?: string): Row[] => {
    if (url !== undefined) process.env.BENCH_NATS_URL = url;
    return compare(COMPARISONS.filter(({ group }) => groups.includes(group)));
  };
  const results: Results = {
    machine: `Node ${process.version}, ${process.platform} ${process.arch}, ${cpus().length} x ${cpus()[0]?.model ?? ''}`,
    rows: groups.includes('cluster')
      ? await withBroker(new JetStream(), ({ url }) => compareChosen(url))
      : compareChosen(),
    flows: [
      ...Object.entries({ flows: measureFlows, records: measureRecords }).flatMap(([group, measure]) =>
        groups.includes(group) ? race(rounds, measure) : [],
      ),
      ...(groups.includes('brokers') ? await measureBrokers(rounds) : []),
    ],
    announcements: groups.includes('announcements') ? await measureAnnouncements() : [],
    memory: groups.includes('memory') ? (inFreshProcess('memory.js', [], ['--expose-gc']) as HeapReadings[]) : [],
    startup: groups.includes('startup') ? await measureStartup(3 * rounds) : undefined,
  };
  console.log(flags.json ? JSON.stringify(results, null, 2) : render(results));
}

void main();
