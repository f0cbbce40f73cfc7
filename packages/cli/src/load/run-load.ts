import { internal, type LogRecord, Main, suggest } from '@prosa/core';
import { TypedTvf } from '@prosa/tvf';
import { filter, firstValueFrom, of, timeout } from 'rxjs';
import { builtModule } from '../project/project';
import { rootModules } from '../root-modules';
import { CLEAR_LINE, showProgress } from '../progress';
import { INJECTOR, Load, LoadModule } from './load';
import type { LoadFlags } from './load-flags';
import { toMessages } from './messages';
import { renderProgress, renderReport, reportOf } from './report';

/** Milliseconds that a service has to appear after the start, as one behind a connection does. */
const SERVICE_PATIENCE = 3000;

type App = InstanceType<typeof internal.ProsaApp>;

/** The whole of `prosa inject`. Returns the exit code. */
export async function runLoad(flags: LoadFlags): Promise<number> {
  const data = flags.data === undefined ? { 1: 'DUMMY' } : internal.readData(flags.data);
  const app = await createApp(flags);
  const load = app.get(Load);
  const endProgress = showProgress(() => renderProgress(load));

  const loading = Promise.resolve().then(() => drive(app, load, flags, data));
  const exitCode = await internal.serve(app, Promise.allSettled([loading])).finally(endProgress);
  await loading;

  const report = reportOf(load, flags);
  process.stdout.write(`${flags.json ? JSON.stringify(report, null, 2) : renderReport(report)}\n`);
  return report.violations.length > 0 || report.sent === 0 ? 1 : exitCode;
}

async function createApp(flags: LoadFlags): Promise<App> {
  const injector = {
    service_name: flags.service,
    max_speed: flags.rate ?? 1e12,
    max_concurrents_send: flags.concurrency ?? (flags.rate === undefined ? 10 : 1000),
    // It keeps to its schedule, however slow the service is.
    timeout_threshold: '24d',
    catch_up: '24d',
  };
  const sources = internal.sourcesOf(flags);
  const plan = internal.makePlan(
    [internal.rootModule(LoadModule), ...(await rootModules(flags.module ?? builtModule()))],
    {
      ...sources,
      inputs: [...sources.inputs, { [INJECTOR]: injector }],
    },
  );
  const stderr = internal.stderrSink();
  const write = (record: LogRecord): void => {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
    stderr.write(record);
  };
  return new internal.ProsaApp(plan, {}, { write, close: () => stderr.close() }).init();
}

/** Resolves when the load is over. */
async function drive(app: App, load: Load, flags: LoadFlags, data: unknown): Promise<void> {
  const { service, rate, count = Infinity } = flags;
  const main = app.get(Main);
  await app.start();
  const offered$ = main.services$.pipe(
    filter((services) => services.has(service)),
    timeout({ first: SERVICE_PATIENCE, with: () => of(undefined) }),
  );
  if ((await firstValueFrom(offered$, { defaultValue: undefined })) === undefined) {
    const names = main.status().services.map(({ name }) => name);
    const hint = names.length === 0 ? 'The application offers no service.' : suggest(service, names);
    throw new internal.UsageError(`--service ${service}: no processor offers it. ${hint}`);
  }
  const messages = toMessages(data, flags.data ?? '', main.contract(service), load.tvfClass ?? TypedTvf);
  const finished = load.begin({
    messages,
    rate,
    count,
    duration: flags.duration ?? (count === Infinity ? 10_000 : Infinity),
  });
  await Promise.race([finished, app.supervisors.find(({ name }) => name === INJECTOR)?.ended]);
}
