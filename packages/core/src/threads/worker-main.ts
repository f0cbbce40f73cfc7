import { parentPort, workerData } from 'node:worker_threads';
import { loadExports } from '../app/load-exports';
import { DeclarationsOnly, type Plan, planFrom, type RootModule } from '../app/plan';
import type { Class } from '../class';
import { restoreConfig } from '../config/load-config';
import { recorded } from '../di/decorators';
import { Redactor } from '../telemetry/secrets/redactor';
import { messageOf } from '../thrown';
import type { WorkerSetup } from './notes';
import { guardWorker } from './worker-guard';
import { WorkerHost } from './worker-host';

const setup = workerData as WorkerSetup;

function refuse(why: string): void {
  const place = `A worker thread cannot load ${setup.className} (processor "${setup.instance}")`;
  parentPort?.postMessage({ cannotLoad: new Redactor().text(`${place}: ${why}`) });
}

async function loadRoot({ name, file }: WorkerSetup['roots'][number]): Promise<RootModule> {
  if (file === undefined) throw new Error(`the file of ${name} is unknown. Pass it to ProsaFactory as moduleFile.`);
  const moveIt = `Export ${name} from a file that starts nothing`;
  guardWorker(() => refuse(`loading ${file} starts an application. ${moveIt}, and import it from there.`));
  const exported = await loadExports(file).catch((error: unknown) => {
    const hint = /\.[cm]?ts$/.test(file)
      ? ' A worker runs JavaScript: compile it, or pass the compiled file as moduleFile.'
      : '';
    throw new Error(`loading ${file} failed: ${messageOf(error).split('\n')[0] ?? ''}.${hint}`);
  });
  const type = [...exported, DeclarationsOnly].find(
    (value) => recorded('module', value) !== undefined && (value as Class).name === name,
  );
  if (type === undefined)
    throw new Error(`${file} does not export ${name}. ${moveIt}; in a bundle, name that file as moduleFile.`);
  return { type: type as Class, file };
}

async function loadPlan(): Promise<Plan> {
  const roots: RootModule[] = [];
  for (const root of setup.roots) roots.push(await loadRoot(root));
  return planFrom(
    roots,
    (catalog) => restoreConfig(catalog, setup.snapshot),
    () => setup.outputs,
  );
}

loadPlan()
  .then((plan) => new WorkerHost(plan, setup))
  .catch((error: unknown) => refuse(messageOf(error)));
