import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { BuiltinsModule } from '@prosa/builtins';
import { Main } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { filter, firstValueFrom, NEVER } from 'rxjs';
import { checkout } from '../support/checkout';
import { Child } from '../support/child';
import { freePort } from '../support/collector';
import { errorOf } from '../support/outcome';
import { folderWith } from '../support/programs';
import { metricsUrl, scrape, served } from '../support/scrape';
import { procThat, start } from '../support/testing-app';

const ODD = 'say "hi"\\\nZürich 支払 💳';
const dashboard = JSON.parse(readFileSync(join(checkout, 'docs/grafana/prosa.json'), 'utf8'));

/** Two injectors, one of them restarted, with awkward names for services, metrics and labels. */
async function startBusyApp() {
  const user = procThat('user', ({ meter }) => {
    for (const name of ['shop.orders', 'shop_orders', 'shop_orders_total']) {
      const counter = meter.createCounter(name, { description: 'Orders\n"placed" \\' });
      counter.add(1, { '3ds': 1, 'a.b': ODD });
      counter.add(1, { '3ds': '1', 'a-b': ODD });
    }
    return NEVER;
  });
  const app = await start(
    { imports: [BuiltinsModule], procs: [user] },
    {
      observability: { ...served, attributes: { '1st name': ODD } },
      'inj-1': { proc: 'inj', service_name: 'ECHO', max_speed: 50 },
      'inj-2': { proc: 'inj', service_name: ODD, max_speed: 50 },
      stub: { proc: 'stub', service_names: ['ECHO', ODD] },
    },
  );
  await errorOf(app.request('NOBODY', tvf({})));
  await until(async () => (await scrape(app)).values('prosa_inj_request_duration_count').length === 2);
  app.crash('inj-1');
  await firstValueFrom(app.get(Main).procs$.pipe(filter(([, inj]) => inj.restarts === 1 && inj.state === 'running')));
  return app;
}

/** Prometheus announces nothing, so it has to be asked again. */
async function until(condition: () => Promise<boolean>) {
  for (let tries = 0; !(await condition()); tries++) {
    if (tries === 400) throw new Error(`Never true: ${String(condition)}`);
    await pause(100);
  }
}

async function startPrometheus(target: string) {
  const scrape_configs = [{ job_name: 'prosa', scrape_interval: '1s', static_configs: [{ targets: [target] }] }];
  const address = `127.0.0.1:${await freePort()}`;
  const cwd = folderWith({ 'prometheus.yml': { scrape_configs } });
  const flags = ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`];
  await new Child('prometheus', flags, { cwd }).waitFor(/Server is ready to receive web requests/);
  return async (query: string) => {
    const answer = await (
      await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query }).toString()}`)
    ).json();
    expect({ query, ...(answer as object) }).toMatchObject({ status: 'success' });
    const { result } = (answer as { data }).data;
    return result.map(({ metric, value }) => ({ ...metric, value: Number(value[1]) }));
  };
}

it('serves metrics in which promtool finds no fault', async () => {
  const { text, values } = await scrape(await startBusyApp());
  const check = spawnSync('promtool', ['check', 'metrics'], { input: text, encoding: 'utf8' });
  expect([check.error, check.stdout + check.stderr, check.status]).toEqual([undefined, '', 0]);
  expect(values('shop_orders_total')).toEqual([6]);
});

it('is scraped by Prometheus, which has data for every query of the dashboard', async () => {
  const instance = new URL(metricsUrl(await startBusyApp())).host;
  const query = await startPrometheus(instance);
  await until(async () => (await query('rate(prosa_inj_request_duration_count[1m]) > 0')).length === 2);

  expect(await query('prosa_inj_request_duration_count')).toMatchObject([
    { proc: 'inj-1', service: 'ECHO', err_code: '0' },
    { proc: 'inj-2', service: ODD, err_code: '0' },
  ]);
  const bounds = (await query('prosa_inj_request_duration_bucket')).map(({ le }) => Number(le));
  expect(bounds).toEqual(expect.arrayContaining([1e-6, 1e-3, 1, 30]));
  expect(await query('prosa_main_ram > 1e7')).toMatchObject([{ type: 'physical' }, { type: 'virtual' }]);
  expect(await query('prosa_processors > 0')).toMatchObject([{ type: 'node', id: '2', title: 'inj-1', value: 1 }]);
  expect(await query('prosa_services{id="ECHO"}')).toMatchObject([{ type: 'node', value: 1 }]);
  expect(await query('prosa_services{source="ECHO"}')).toMatchObject([{ type: 'link', target: '4', value: 1 }]);

  const run = (expr: string) => query(expr.replaceAll('$instance', instance).replaceAll('$__rate_interval', '1m'));
  for (const { expr } of dashboard.panels.flatMap((panel) => panel.targets)) {
    expect([expr, (await run(expr)).some(({ value }) => Number.isFinite(value))]).toEqual([expr, true]);
  }
  const { definition } = dashboard.templating.list.find(({ name }) => name === 'instance');
  expect((await run(/^label_values\((.*), instance\)$/.exec(definition)?.[1] ?? ''))[0]).toMatchObject({ instance });

  // The node graph needs an id on every row, and a node at both ends of every edge.
  const { targets } = dashboard.panels.find(({ type }) => type === 'nodeGraph');
  const [nodes, edges] = await Promise.all(
    ['nodes', 'edges'].map((id) => run(targets.find(({ refId }) => refId === id).expr)),
  );
  const titles = new Map(nodes.map(({ id, title }) => [id, title]));
  expect([...titles.values()].sort()).toEqual(['ECHO', 'inj-1', 'inj-2', ODD, 'stub', 'user']);
  expect(new Set(edges.map(({ id }) => id)).size).toBe(2);
  expect(edges.map(({ source, target }) => [titles.get(source), titles.get(target)]).sort()).toEqual([
    ['ECHO', 'stub'],
    [ODD, 'stub'],
  ]);
}, 90_000);
