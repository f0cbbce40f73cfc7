import { Charts } from './charts.js';
import { byId, setText } from './dom.js';
import { Graph, MOST_VERTICES } from './graph.js';
import { showTables } from './tables.js';
import { topologyOf } from './topology.js';
import type { Snapshot } from './view.js';
import { amount, duration, type Health, healthOf, perSecond } from './words.js';

/** Milliseconds with no event after which the connection counts as lost. One comes each second. */
const SILENCE = 5000;
const RECONNECT = 1000;

const [graph, charts] = [new Graph(byId('graph')), new Charts()];
const filterField = byId('filter') as HTMLInputElement;
let latest: Snapshot | undefined;

function showTile(id: string, value: string, note: string, health?: Health): void {
  const tile = byId(id);
  setText(tile.querySelector('b') as Element, value);
  setText(tile.querySelector('small') as Element, note);
  tile.dataset.health = health ?? '';
}

function showStatus(text: string, health: Health): void {
  setText(byId('status'), text);
  byId('status').dataset.health = health;
  document.title = `${latest?.name ?? 'ProSA'}: ${text}`;
}

function showSummary({ name, notReady, procs, services, total, inFlight }: Snapshot): void {
  const counted = (state: string): number => procs.filter((proc) => proc.state === state).length;
  const restarted = procs.filter((proc) => proc.state === 'running' && healthOf(proc) === 'shaky').length;
  const others = Object.entries({
    crashed: counted('crashed'),
    restarting: counted('restarting'),
    restarted,
    stopped: counted('stopped'),
  });
  const note = others.flatMap(([what, count]) => (count > 0 ? `${count} ${what}` : [])).join(', ');
  const slowest = services.reduce<(typeof services)[number] | undefined>(
    (worst, each) => ((each.p99 ?? 0) > (worst?.p99 ?? 0) ? each : worst),
    undefined,
  );
  const share = total.rate > 0 ? `${amount((100 * total.errorRate) / total.rate)}% of requests` : 'no requests';
  setText(byId('name'), name);
  const more = notReady.length > 1 ? `, and ${notReady.length - 1} more` : '';
  showStatus(
    notReady.length === 0 ? 'Ready' : `Not ready: ${String(notReady[0])}${more}`,
    notReady.length === 0 ? 'good' : 'bad',
  );
  showTile(
    'tile-procs',
    `${counted('running')} of ${procs.length}`,
    note || 'none has failed',
    counted('crashed') > 0 ? 'bad' : undefined,
  );
  showTile('tile-rate', perSecond(total.rate), `${amount(inFlight)} in flight`);
  showTile('tile-latency', duration(total.p99), slowest ? `slowest: ${slowest.name}` : 'no requests');
  showTile('tile-errors', perSecond(total.errorRate), share, total.errorRate > 0 ? 'bad' : undefined);
}

function show(): void {
  if (latest === undefined) return;
  const filter = filterField.value.trim().toLowerCase();
  const topology = topologyOf(latest, filter);
  const { length } = topology.vertices;
  const tooMany =
    length > MOST_VERTICES
      ? `${length} processors and services are too many to draw. Narrow them with the filter.`
      : '';
  setText(byId('graph-note'), length === 0 ? 'No name holds that.' : tooMany);
  graph.show(tooMany ? { vertices: [], edges: [] } : topology);
  showTables(latest, filter);
}

/** By hand, because the browser gives up after an error status, and never notices a server that has frozen. */
function connect(): void {
  const events = new EventSource('events');
  const lose = (): void => {
    clearTimeout(watchdog);
    events.close();
    const since = latest && ` These figures are from ${new Date(latest.time).toLocaleTimeString('en-GB')}.`;
    setText(byId('lost'), `The connection is lost.${since ?? ''} Trying again…`);
    document.body.classList.add('stale');
    showStatus('Connection lost', 'idle');
    setTimeout(connect, RECONNECT);
  };
  let watchdog = setTimeout(lose, SILENCE);
  events.onerror = lose;
  events.onmessage = ({ data }: MessageEvent<string>): void => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE);
    setText(byId('lost'), '');
    document.body.classList.remove('stale');
    showSummary((latest = JSON.parse(data) as Snapshot));
    charts.add(latest.samples);
    show();
  };
}

const prefersDark = matchMedia('(prefers-color-scheme: dark)');

function applyTheme(): void {
  const theme = localStorage.getItem('theme') ?? (prefersDark.matches ? 'dark' : 'light');
  document.documentElement.dataset.theme = theme;
  setText(byId('theme'), theme === 'dark' ? 'Light' : 'Dark');
  charts.draw();
}

byId('theme').addEventListener('click', () => {
  localStorage.setItem('theme', document.documentElement.dataset.theme === 'dark' ? 'light' : 'dark');
  applyTheme();
});
prefersDark.addEventListener('change', applyTheme);
filterField.addEventListener('input', show);
addEventListener('resize', show);
applyTheme();
connect();
