import { ConfigError, internal } from '@prosa/core';
import { describeComponents, type JobEndpoints, readJob } from '@prosa/flow/internal';
import { rootModules } from '../root-modules';
import { datasourcesFor, type FlowFlags, inFlags } from './flow-config';
import { runFlow, runFlows } from './run-flow';

export type JobFlags = Omit<FlowFlags, 'file' | 'logic'> & JobEndpoints & { readonly list?: boolean };

/** The whole of `prosa job`. Returns the exit code. */
export async function runJob(file: string | undefined, { list, ...flags }: JobFlags): Promise<number> {
  const { module, datasources, dry_run, input, output, error, ...keys } = flags;
  const roots = await rootModules(module);
  if (list) {
    process.stdout.write(describeComponents());
    return 0;
  }
  if (file === undefined)
    throw new internal.UsageError('Name the file of the job, or ask for --list. See prosa job --help.');
  if ('processors' in Object(internal.readData(file))) return runFlow({ ...flags, file });

  const { flows, notices } = readJob(file, { input, output, error });
  const names = Object.keys(flows);
  const [ending] = ['mode', 'limit', 'skip'].filter((key) => key in keys);
  if (names.length > 1 && ending !== undefined)
    throw new internal.UsageError(`${file} has several flows (${names.join(', ')}), so --${ending} cannot change one.`);
  // Those that only copy a topic keep its order.
  const overrides = Object.fromEntries(
    names.filter((name) => 'processors' in Object(flows[name])).map((name) => [name, keys]),
  );
  const parts = datasourcesFor(Object.keys(overrides), datasources);
  let plan;
  try {
    plan = internal.makePlan(roots, { inputs: [flows, overrides], parts, env: process.env, envOverrides: true });
  } catch (thrown) {
    if (!(thrown instanceof ConfigError)) throw thrown;
    const { problems } = names.length === 1 ? inFlags(thrown, String(names[0]), flags) : thrown;
    throw new ConfigError(
      problems.map((problem) => (problem.source === 'config object' ? { ...problem, source: file } : problem)),
    );
  }
  for (const notice of notices) process.stderr.write(`${file}: ${notice}\n`);
  return runFlows(plan, dry_run);
}
