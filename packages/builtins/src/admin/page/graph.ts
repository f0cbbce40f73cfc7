import type * as Dagre from '@dagrejs/dagre';
import { setText, svg } from './dom.js';
import { type Edge, partsOf, type Topology, type Vertex } from './topology.js';
import { perSecond } from './words.js';

declare const dagre: typeof Dagre;

interface Point {
  readonly x: number;
  readonly y: number;
}

const HEIGHT = 44;
const LABEL = { width: 44, height: 16 };
const LONGEST_NAME = 32;
/** A part that is wider than its place shrinks to this, and then scrolls. */
const LEAST_SCALE = 0.75;
/** Past this the layout takes seconds, and the picture says nothing. */
export const MOST_VERTICES = 400;

const ruler = document.createElement('canvas').getContext('2d') as CanvasRenderingContext2D;

/** Cut in the middle, because the flows of one job differ only at the end. */
function shortName(name: string): string {
  const letters = Array.from(name);
  const half = Math.floor((LONGEST_NAME - 1) / 2);
  return letters.length > LONGEST_NAME ? [...letters.slice(0, half), '…', ...letters.slice(-half)].join('') : name;
}

function widthOf({ name, type }: Vertex): number {
  ruler.font = `600 13px ${getComputedStyle(document.body).fontFamily}`;
  return Math.max(type === 'proc' ? 150 : 124, Math.ceil(ruler.measureText(shortName(name)).width) + 48);
}

/** Level at each point, or upright for a graph that runs down. */
function curveThrough([first = { x: 0, y: 0 }, ...rest]: readonly Point[], down: boolean): string {
  return rest.reduce((path, { x, y }, index) => {
    const from = rest[index - 1] ?? first;
    const [midX, midY] = [(from.x + x) / 2, (from.y + y) / 2];
    return `${path} C ${down ? `${from.x} ${midY} ${x} ${midY}` : `${midX} ${from.y} ${midX} ${y}`} ${x} ${y}`;
  }, `M ${first.x} ${first.y}`);
}

/** The picture of processors and services. It is laid out again only when its shape changes. */
export class Graph {
  private shape = '';
  private readonly vertices = new Map<string, { group: SVGElement; detail: SVGElement }>();
  private readonly edges = new Map<string, { group: SVGElement; label: SVGElement; edge: Edge }>();

  constructor(private readonly place: HTMLElement) {}

  show(topology: Topology): void {
    const room = this.place.clientWidth;
    const shape = JSON.stringify([
      Math.round(room / 50),
      topology.vertices.map(({ id }) => id),
      topology.edges.map(({ id }) => id),
    ]);
    if (shape !== this.shape) this.draw(topology, room);
    this.shape = shape;
    for (const { id, type, name, health, detail } of topology.vertices) {
      const drawn = this.vertices.get(id);
      if (drawn === undefined) continue;
      drawn.group.dataset.health = health;
      drawn.group.setAttribute('aria-label', `${type === 'proc' ? 'Processor' : 'Service'} ${name}: ${detail}`);
      setText(drawn.detail, detail);
    }
    for (const { id, rate, isGone } of topology.edges) {
      const drawn = this.edges.get(id);
      if (drawn === undefined) continue;
      drawn.group.dataset.flow = isGone ? 'gone' : rate > 0 ? 'busy' : 'quiet';
      drawn.group.style.setProperty('--weight', String(1.25 + Math.min(2.5, Math.log10(1 + rate) * 0.55)));
      setText(drawn.label, rate > 0 ? perSecond(rate) : '');
    }
  }

  private draw(topology: Topology, room: number): void {
    const focused = [...this.vertices].find(([, { group }]) => group === document.activeElement)?.[0];
    this.vertices.clear();
    this.edges.clear();
    this.place.replaceChildren(...partsOf(topology).map((part) => this.drawPart(part, room)));
    if (focused !== undefined) this.vertices.get(focused)?.group.focus({ preventScroll: true });
  }

  private drawPart(part: Topology, room: number): SVGElement {
    // Down the page, if across does not fit and that is narrower.
    const across = layOut(part, false);
    const other = across.width * LEAST_SCALE > room ? layOut(part, true) : across;
    const { graph, width, height, down } = other.width < across.width ? other : across;
    const scale = Math.max(LEAST_SCALE, Math.min(1, room / width));
    const picture = svg('svg', {
      viewBox: `0 0 ${width} ${height}`,
      width: Math.floor(width * scale),
      height: Math.ceil(height * scale),
      role: 'group',
    });
    const boxOf = (id: string): Point & { width: number } => graph.node(id) as Point & { width: number };
    /** The middle of the side of a box that faces a point. */
    const portOf = (id: string, toward: Point, gap: number): Point => {
      const { x, y, width: own } = boxOf(id);
      return down
        ? { x, y: y + Math.sign(toward.y - y) * (HEIGHT / 2 + gap) }
        : { x: x + Math.sign(toward.x - x) * (own / 2 + gap), y };
    };
    for (const edge of part.edges) {
      const { points, x, y } = graph.edge(edge.from, edge.to) as Point & { points: Point[] };
      const inner = points.slice(1, -1);
      const ends = [portOf(edge.from, inner[0] as Point, 0), portOf(edge.to, inner.at(-1) as Point, 7)] as const;
      const label = svg('text', { x, y });
      const line = svg('path', { d: curveThrough([ends[0], ...inner, ends[1]], down), 'marker-end': 'url(#arrow)' });
      const group = svg('g', { class: `edge ${edge.type}`, 'aria-hidden': 'true' }, line, label);
      this.edges.set(edge.id, { group, label, edge });
      picture.append(group);
    }
    picture.append(...part.vertices.map((vertex) => this.drawVertex(vertex, boxOf(vertex.id))));
    return picture;
  }

  private drawVertex({ id, type, name }: Vertex, { x, y, width }: Point & { width: number }): SVGElement {
    const detail = svg('text', { class: 'detail', x: 30, y: 34 });
    const group = svg(
      'g',
      { class: `vertex ${type}`, transform: `translate(${x - width / 2} ${y - HEIGHT / 2})`, tabindex: 0, role: 'img' },
      svg('title', {}, name),
      svg('rect', { width, height: HEIGHT, rx: type === 'proc' ? 8 : HEIGHT / 2 }),
      svg('circle', { cx: 17, cy: HEIGHT / 2, r: 5 }),
      svg('text', { class: 'name', x: 30, y: 19 }, shortName(name)),
      detail,
    );
    for (const event of ['focus', 'pointerenter']) group.addEventListener(event, () => this.single(id));
    for (const event of ['blur', 'pointerleave']) group.addEventListener(event, () => this.single(undefined));
    this.vertices.set(id, { group, detail });
    return group;
  }

  /** Dims every edge but those of one vertex. */
  private single(id: string | undefined): void {
    for (const { group, edge } of this.edges.values())
      group.classList.toggle('dim', id !== undefined && edge.from !== id && edge.to !== id);
  }
}

function layOut(
  { vertices, edges }: Topology,
  down: boolean,
): { graph: Dagre.graphlib.Graph; width: number; height: number; down: boolean } {
  const graph = new dagre.graphlib.Graph();
  graph.setGraph({
    rankdir: down ? 'TB' : 'LR',
    nodesep: 10,
    edgesep: 6,
    ranksep: down ? 36 : 44,
    marginx: 4,
    marginy: 4,
  });
  for (const vertex of vertices) graph.setNode(vertex.id, { width: widthOf(vertex), height: HEIGHT });
  for (const { from, to } of edges) graph.setEdge(from, to, { ...LABEL, labelpos: 'c' });
  dagre.layout(graph);
  const { width, height } = graph.graph() as { width: number; height: number };
  return { graph, width, height, down };
}
