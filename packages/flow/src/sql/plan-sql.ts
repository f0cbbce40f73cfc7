import { suggest } from '@prosa/core';
import type { Txn } from '../endpoints/endpoint-settings';
import { refuse } from '../endpoints/url-settings';
import type { FlowPlan, PlannedEndpoint } from '../engine/plan';
import { parseQueueUrl } from '../store/queue-url';
import { type DatasourceSettings, PostgresSettings } from './datasource-settings';

export interface PlannedDatasource {
  readonly settings: DatasourceSettings;
  readonly txn: Txn;
}

/** What a flow's datasources come to. */
export interface SqlPlan {
  readonly datasources: ReadonlyMap<string, PlannedDatasource>;
  readonly hasTables: boolean;
  /** For a two-phase commit: the queue whose system records the decisions. */
  readonly coordinator: { readonly system: string; readonly queue: string } | undefined;
}

/** The parts of `sql://datasource/table`, or undefined if the URL is none. */
export function parseTableUrl(url: string): { datasource: string; table: string } | undefined {
  const [, datasource, table] = /^sql:\/\/([^/]+)\/([^/]+)\/?$/i.exec(url) ?? [];
  return datasource === undefined || table === undefined ? undefined : { datasource, table };
}

/** Undefined for a flow with no datasource. Throws a `ConfigError`, also for an endpoint that cannot be `XA`. */
export function planSql(given: Record<string, DatasourceSettings> = {}, plan: FlowPlan): SqlPlan | undefined {
  const { input } = plan;
  const byDefault = input.settings.txn === 'XA' ? 'XA' : 'TXN';
  const datasources = new Map<string, PlannedDatasource>(
    Object.entries(given).map(([name, settings]) => [name, { settings, txn: settings.txn ?? byDefault }]),
  );
  const others: [key: string, PlannedEndpoint][] = [
    ...[...plan.outputs].map(([name, output]): [string, PlannedEndpoint] => [
      name === 'output' ? name : 'outputs',
      output,
    ]),
    ...[...plan.inputs.values()].map((each): [string, PlannedEndpoint] => ['inputs', each]),
    ...(plan.error === undefined ? [] : [['error', plan.error] as [string, PlannedEndpoint]]),
  ];
  const tables = others.flatMap(([key, { settings }]) => {
    const { datasource } = parseTableUrl(settings.url) ?? {};
    if (datasource === undefined || datasources.has(datasource)) return datasource ?? [];
    const hint =
      datasources.size === 0
        ? 'Name it under datasources, or in a file for -d.'
        : suggest(datasource, [...datasources.keys()]);
    return refuse(`there is no datasource ${datasource}. ${hint}`, key);
  });

  const twoPhase = [...datasources].filter(([, { txn }]) => txn === 'XA');
  const marked = others.filter(([, { settings }]) => settings.txn === 'XA');
  const queue = byDefault === 'XA' || twoPhase.length > 0 || marked.length > 0 ? coordinatorOf(input) : undefined;
  for (const [name, { settings }] of twoPhase) {
    if (!(settings instanceof PostgresSettings))
      refuse(
        `${name}: SQLite cannot take part in XA. Give it txn=TXN, which is at least once, or use PostgreSQL.`,
        'datasources',
      );
  }
  for (const [key, { settings, mode }] of marked) {
    const isLocal = parseQueueUrl(settings.url)?.system === queue?.system && mode !== 'requester';
    const isTable = key !== 'error' && datasources.get(parseTableUrl(settings.url)?.datasource ?? '')?.txn === 'XA';
    if (isLocal || isTable) continue;
    const fix = `Send to a queue of shm://${String(queue?.system)} and let a second flow pass it on, or use txn=TXN, which is at least once.`;
    refuse(`${settings.url} cannot take part in XA. ${fix}`, key);
  }
  if (datasources.size === 0) return undefined;
  return { datasources, hasTables: tables.length > 0, coordinator: twoPhase.length > 0 ? queue : undefined };
}

function coordinatorOf({ settings, mode }: PlannedEndpoint): { system: string; queue: string } {
  const queue = parseQueueUrl(settings.url);
  if (queue !== undefined && !mode.endsWith('browser') && settings.txn !== 'NONTXN') return queue;
  const fix =
    queue === undefined
      ? 'Let a first flow move its messages to a shm: queue, and consume that; or use txn=TXN, which is at least once.'
      : 'Write mode=input&txn=XA.';
  return refuse(
    `XA records its decision as it consumes from a shm: queue, so this input cannot take part. ${fix}`,
    'input',
  );
}
