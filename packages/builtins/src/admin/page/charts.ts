import type UPlot from 'uplot';
import { byId, html, setText, styleOf } from './dom.js';
import type { ErrorKind, Sample } from './view.js';
import { amount, duration, gridValue, perSecond } from './words.js';

declare const uPlot: typeof UPlot;

const HEIGHT = 150;
/** Seconds that a chart shows: at least a minute, and up to what the server keeps. */
const SPAN = { least: 60, most: 300 };
const KINDS: readonly ErrorKind[] = ['timeout', 'unreachable', 'overloaded', 'protocol', 'internal'];

interface Line {
  readonly label: string;
  /** A variable of the style sheet. */
  readonly colour: string;
  readonly read: (sample: Sample) => number | null;
}

/** On a straight scale, one slow second would flatten five minutes. With no data, the least and the most are null. */
const DECADES: UPlot.Scale = {
  // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- the enum is only in uPlot's types
  distr: 3,
  range: (_, least, most) =>
    most > 0 ? [10 ** Math.floor(Math.log10(least)), 10 ** Math.floor(Math.log10(most) + 1)] : [1, 1000],
};

function decadesOf(_: UPlot, __: number, least: number, most: number): number[] {
  const [first, last] = [Math.round(Math.log10(least)), Math.round(Math.log10(most))];
  return Array.from({ length: last - first + 1 }, (_unused, index) => 10 ** (first + index));
}

function clockOf(seconds: number): string {
  return new Date(seconds * 1000).toLocaleTimeString('en-GB');
}

/** One chart. Its legend gives the latest values, or those under the pointer. */
class Chart {
  private readonly plot: UPlot;
  private readonly values: HTMLElement[];

  constructor(
    id: string,
    private readonly lines: readonly Line[],
    private readonly format: (value: number | null) => string,
    tick: (value: number) => string,
    isLogarithmic = false,
  ) {
    const [place, legend] = [html('div', { class: 'plot', 'aria-hidden': 'true' }), html('ul', { class: 'legend' })];
    this.values = lines.map(({ label, colour }) => {
      const [swatch, value] = [html('i'), html('b')];
      swatch.style.background = `var(${colour})`;
      legend.append(html('li', {}, swatch, `${label} `, value));
      return value;
    });
    byId(id).append(place, legend);
    const axis: UPlot.Axis = {
      stroke: () => styleOf('--muted'),
      font: `11px ${getComputedStyle(document.body).fontFamily}`,
      grid: { stroke: () => styleOf('--line'), width: 1 },
      ticks: { show: false },
    };
    const series = lines.map(({ colour }): UPlot.Series => ({
      stroke: () => styleOf(colour),
      fill: lines.length === 1 ? (): string => `${styleOf(colour)}22` : undefined,
      width: 2,
      points: { show: false },
    }));
    this.plot = new uPlot(
      {
        width: place.clientWidth,
        height: HEIGHT,
        padding: [8, 22, 0, 0],
        legend: { show: false },
        cursor: { y: false, drag: { x: false, y: false } },
        scales: {
          x: { range: (_, first, last): UPlot.Range.MinMax => [Math.min(first, last - SPAN.least), last] },
          y: isLogarithmic ? DECADES : { range: (_, __, most): UPlot.Range.MinMax => [0, most > 0 ? most * 1.15 : 1] },
        },
        axes: [
          { ...axis, size: 24, space: 90, grid: { show: false }, values: (_, times): string[] => times.map(clockOf) },
          {
            ...axis,
            size: 54,
            space: 24,
            ...(isLogarithmic && { splits: decadesOf, filter: (_, splits): number[] => splits }),
            values: (_, values): string[] => values.map((value) => (value === 0 ? '0' : tick(value))),
          },
        ],
        series: [{}, ...series],
        hooks: { setCursor: [(plot): void => this.showValues(plot)] },
      },
      [[], ...lines.map(() => [])],
      place,
    );
    new ResizeObserver(() => this.plot.setSize({ width: place.clientWidth, height: HEIGHT })).observe(place);
  }

  show(samples: readonly Sample[]): void {
    // A line at zero would hide the others there.
    const column = ({ read }: Line): (number | null)[] =>
      this.lines.length === 1 || samples.some(read) ? samples.map(read) : samples.map(() => null);
    this.plot.setData([samples.map(({ time }) => time / 1000), ...this.lines.map(column)]);
    this.showValues(this.plot);
  }

  private showValues({ cursor, data }: UPlot): void {
    this.values.forEach((value, index) =>
      setText(value, this.format(data[index + 1]?.[cursor.idx ?? data[0].length - 1] ?? null)),
    );
  }
}

/** Throughput, latency and errors, over the last minutes. */
export class Charts {
  private samples: Sample[] = [];
  private readonly all = [
    new Chart(
      'throughput',
      [{ label: 'requests', colour: '--series-1', read: ({ rate }): number => rate }],
      (value) => perSecond(value ?? 0),
      gridValue,
    ),
    new Chart(
      'latency',
      [
        { label: 'p50', colour: '--series-1', read: ({ p50 }): number | null => p50 },
        { label: 'p99', colour: '--series-2', read: ({ p99 }): number | null => p99 },
      ],
      duration,
      duration,
      true,
    ),
    new Chart(
      'errors',
      KINDS.map((kind, index) => ({
        label: kind,
        colour: `--error-${index + 1}`,
        read: ({ errors }): number => errors[kind],
      })),
      (value) => amount(value ?? 0),
      gridValue,
    ),
  ];

  /** A new stream starts with all that its server has, some of which may be here already. */
  add(samples: readonly Sample[]): void {
    const [first, last] = [samples[0], samples.at(-1)];
    if (first === undefined || last === undefined) return;
    this.samples = [
      ...this.samples.filter(({ time }) => time < first.time && time > last.time - SPAN.most * 1000),
      ...samples,
    ];
    this.draw();
  }

  draw(): void {
    for (const chart of this.all) chart.show(this.samples);
  }
}
