import type { AnnouncementTraffic } from './announcements';
import type { Comparison } from './comparisons';
import type { Measurement } from './drive';
import type { FlowFigure } from './flows/race';
import type { HeapReadings } from './memory';
import type { Startup } from './startup';

export interface Row extends Comparison {
  readonly oursMedian: Measurement;
  readonly peerMedian: Measurement;
  readonly ratio: number;
  /** One for each round. */
  readonly ratios: readonly number[];
}

export interface Results {
  readonly machine: string;
  readonly rows: readonly Row[];
  readonly announcements: readonly AnnouncementTraffic[];
  readonly memory: readonly HeapReadings[];
  readonly startup: Startup | undefined;
  readonly flows: readonly FlowFigure[];
}

const HEAD = [
  'Case',
  'Peer',
  'In flight',
  'Rate',
  'p50 / p99, µs',
  'Peer rate',
  'Peer p50 / p99',
  'Ratio (range)',
  'Target',
];

/** The results, with the table in Markdown. */
export function render({ machine, rows, memory, startup, flows, announcements }: Results): string {
  const lines = [HEAD, ...rows.map(cells)];
  const widths = HEAD.map((_, column) => Math.max(...lines.map((line) => line[column]?.length ?? 0)));
  const table = lines
    .toSpliced(
      1,
      0,
      widths.map((width) => '-'.repeat(width)),
    )
    .map((line) => `| ${line.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ')} |`);
  return [
    machine,
    ...(rows.length > 0 ? table : []),
    ...flows.map(flowLine),
    ...announcements.map(
      ({ instances, published, delivered, bytesEach }) =>
        `Announcements of ${instances} instances, a second: ${published} published, ${delivered} delivered, ${bytesEach.toFixed(0)} bytes each`,
    ),
    ...memory.map(({ what, megabytes }) => `Live heap in MB. ${what}: ${megabytes.join(', ')}`),
    ...(startup === undefined
      ? []
      : [
          `Start: ${startup.prosaMs.toFixed(0)} ms, libraries alone ${startup.librariesMs.toFixed(0)} ms: ${startup.ratio.toFixed(2)}x (target: 1.5x at most)`,
        ]),
  ].join('\n');
}

function flowLine({ what, unit, ours, peer, ratio, ratios, target }: FlowFigure): string {
  const range = `${Math.min(...ratios).toFixed(2)}-${Math.max(...ratios).toFixed(2)}`;
  return `${what}: ${ours.toFixed(0)} against ${peer.toFixed(0)} ${unit}: ${ratio.toFixed(2)}x (${range}; target: ${target})`;
}

function cells({ ours, peer, inFlight, oursMedian, peerMedian, ratio, ratios, target }: Row): string[] {
  const short = (value: number): string => Number(value.toPrecision(3)).toLocaleString('en-US');
  const shown = ({ rate, p50, p99 }: Measurement): string[] => [short(rate), `${short(p50)} / ${short(p99)}`];
  return [
    ours,
    peer,
    String(inFlight),
    ...shown(oursMedian),
    ...shown(peerMedian),
    `${ratio.toFixed(2)} (${Math.min(...ratios).toFixed(2)}-${Math.max(...ratios).toFixed(2)})`,
    target === undefined ? '' : `${target} ${ratio >= target ? 'met' : 'MISSED'}`,
  ];
}
