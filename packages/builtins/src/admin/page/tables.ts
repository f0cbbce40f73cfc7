import { act } from './actions.js';
import { byId, html, Rows, setText } from './dom.js';
import type { JobView, ProcView, Snapshot, TopicView } from './view.js';
import { ago, amount, duration, type Health, healthOf, perSecond, stateOf } from './words.js';

const WORST_FIRST: readonly Health[] = ['bad', 'shaky', 'good', 'idle'];
const JOB_HEALTH: Record<JobView['status'], Health> = {
  running: 'good',
  paused: 'shaky',
  stopped: 'idle',
  failed: 'bad',
};
const LONGEST_ERROR = 240;
const WHOLE = new Intl.NumberFormat('en');

let latest: Snapshot;

const numberCell = (label: string): HTMLElement => html('td', { class: 'number', 'data-label': label });
const orDash = (rate: number): string => (rate > 0 ? perSecond(rate) : '–');

/** A button whose verb follows the state of its row. With no verb it is hidden. */
function actionButton(
  kind: 'procs' | 'jobs',
  name: string,
): { button: HTMLElement; offer: (verb: string | false, action?: string) => void } {
  const button = html('button', { type: 'button' });
  button.addEventListener(
    'click',
    () => void act(button.textContent, name, [kind, name, String(button.dataset.action)]),
  );
  const offer = (verb: string | false, action = String(verb).toLowerCase()): void => {
    button.hidden = verb === false || !latest.canChange;
    button.dataset.action = action;
    button.setAttribute('aria-label', `${String(verb)} ${name}`);
    setText(button, String(verb));
  };
  return { button, offer };
}

const procs = new Rows<ProcView>(
  byId('proc-rows'),
  ({ name }) => name,
  ({ name }) => {
    const [kind, state, when, error] = [html('small'), html('span', { class: 'state' }), html('small'), html('span')];
    const numbers = ['Serves', 'Calls', 'Errors', 'p50', 'p99', 'Inbox'].map(numberCell);
    const [first, second] = [actionButton('procs', name), actionButton('procs', name)];
    const problem = html('td', { class: 'problem' }, error, when);
    const cells = [html('th', { scope: 'row' }, name, kind), html('td', {}, state), ...numbers, problem];
    const row = html('tr', {}, ...cells, html('td', { class: 'actions' }, first.button, second.button));
    const update = (proc: ProcView): void => {
      const { lastError, replicas } = proc;
      row.dataset.health = healthOf(proc);
      setText(kind, `${proc.kind === name ? '' : proc.kind}${replicas > 1 ? ` × ${replicas}` : ''}`);
      setText(state, stateOf(proc));
      const values = [
        orDash(proc.rate),
        orDash(proc.callRate),
        orDash(proc.errorRate),
        duration(proc.p50),
        duration(proc.p99),
        proc.queued > 0 ? amount(proc.queued) : '–',
      ];
      numbers.forEach((cell, index) => setText(cell, String(values[index])));
      error.title = lastError?.message ?? '';
      setText(error, error.title.length > LONGEST_ERROR ? `${error.title.slice(0, LONGEST_ERROR)}…` : error.title);
      setText(when, lastError ? ago(latest.time - lastError.time) : '');
      first.offer(proc.state === 'stopped' ? 'Start' : 'Restart');
      second.offer(proc.state !== 'stopped' && name !== latest.self && 'Stop');
    };
    return { row, update };
  },
);

const jobs = new Rows<JobView>(
  byId('job-rows'),
  ({ id }) => id,
  ({ id }) => {
    const [state, done, failed, action] = [
      html('span', { class: 'state' }),
      numberCell('Done'),
      numberCell('Failed'),
      actionButton('jobs', id),
    ];
    const row = html(
      'tr',
      {},
      html('th', { scope: 'row' }, id),
      html('td', {}, state),
      done,
      failed,
      html('td', { class: 'actions' }, action.button),
    );
    const update = (job: JobView): void => {
      row.dataset.health = JOB_HEALTH[job.status];
      setText(state, job.status);
      setText(done, WHOLE.format(job.done));
      setText(failed, WHOLE.format(job.failed));
      action.offer(job.status === 'running' ? 'Pause' : 'Start');
    };
    return { row, update };
  },
);

const topics = new Rows<TopicView>(
  byId('topic-rows'),
  ({ name }) => name,
  ({ name }) => {
    const [depth, bar] = [html('b'), html('i')];
    const row = html('li', {}, html('span', {}, name), depth, html('div', { class: 'bar' }, bar));
    const update = (topic: TopicView): void => {
      setText(depth, WHOLE.format(topic.depth));
      bar.style.width = `${(100 * topic.depth) / Math.max(1, ...latest.panels.topics.map((each) => each.depth))}%`;
    };
    return { row, update };
  },
);

/** What is broken comes first. */
export function showTables(snapshot: Snapshot, filter: string): void {
  const { panels } = (latest = snapshot);
  const rank = (proc: ProcView): number => WORST_FIRST.indexOf(healthOf(proc));
  procs.show(
    snapshot.procs.filter(({ name }) => name.toLowerCase().includes(filter)).sort((a, b) => rank(a) - rank(b)),
  );
  byId('panels').hidden = panels.jobs.length + panels.topics.length === 0;
  byId('no-jobs').hidden = panels.jobs.length !== 0;
  byId('no-topics').hidden = panels.topics.length !== 0;
  jobs.show(panels.jobs);
  topics.show(panels.topics);
}
