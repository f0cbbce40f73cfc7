import { ConfigError, internal } from '@prosa/core';
import { FlowProc } from '@prosa/flow';
import { rootModules } from '../root-modules';

/** The flag of each key that has one. */
const FLAGS = {
  input: '-i',
  output: '-o',
  error: '-e',
  logic: '-l',
  mode: '-m',
  instances: '-T',
  commit_count: '-C',
  limit: '-N',
  skip: '-O',
  input_serializer: '--input_serializer',
};

export interface FlowFlags extends Partial<Record<keyof typeof FLAGS, unknown>> {
  readonly logic?: string[];
  readonly file?: string;
  readonly datasources?: string;
  readonly module?: string;
  readonly dry_run?: boolean;
}

export type Plan = ReturnType<typeof internal.makePlan>;
type Keys = Record<string, unknown>;

const NAME = 'flow';

/** The application that the flags describe. They override the keys of the file's one flow. */
export async function planFlow({ file, datasources, module, dry_run: _, ...flags }: FlowFlags): Promise<Plan> {
  const roots = await rootModules(module);
  const written = file === undefined ? {} : readFile(file);
  const isSection =
    written.proc === 'flow' ||
    ['input', 'output', 'logic', 'processors'].some((key) => key in written && !isProc(written[key]));
  const names = isSection
    ? []
    : Object.keys(written).filter((key) => !key.startsWith('.') && isProc(written[key], 'flow'));
  if (names.length > 1 && Object.keys(flags).length > 0) {
    throw new internal.UsageError(
      `${String(file)} has several flows (${names.join(', ')}), so flags cannot change one. Edit the file.`,
    );
  }
  const [name = NAME] = names;
  // One quoted word may hold the arguments too.
  const keys: Keys = { ...flags, logic: flags.logic?.length === 1 ? flags.logic[0] : flags.logic, proc: 'flow' };
  const section = file !== undefined && isSection ? { name, path: file } : undefined;
  const parts = datasourcesFor(names.length > 0 ? names : [name], datasources);
  const plan = (more: Keys): Plan => {
    const inputs = [...(file === undefined || isSection ? [] : [file]), { [name]: { ...keys, ...more } }];
    return internal.makePlan(roots, { inputs, section, parts, env: process.env, envOverrides: true });
  };
  try {
    return orWithOutput(plan, `${name}.output`);
  } catch (error) {
    throw error instanceof ConfigError ? inFlags(error, name) : error;
  }
}

/** Gives the file of `-d` to each flow. It holds the names, or the key `datasources` with them. */
export function datasourcesFor(flows: readonly string[], path: string | undefined): { keys: string[]; path: string }[] {
  if (path === undefined) return [];
  const isWrapped = Object.keys(Object(internal.readData(path)) as Keys).join() === 'datasources';
  return flows.map((flow) => ({ keys: isWrapped ? [flow] : [flow, 'datasources'], path }));
}

export function flowsOf({ config }: Plan): string[] {
  return config.instances.filter(({ kind }) => kind.type === FlowProc).map(({ name }) => name);
}

function isProc(section: unknown, kind?: string): boolean {
  const { proc } = Object(section) as Keys;
  return kind === undefined ? proc !== undefined : proc === kind;
}

function readFile(file: string): Keys {
  if (/\.xml$/i.test(file)) {
    throw new internal.UsageError(
      `-f ${file}: XML configuration files, as IAS has them, are not read. Write the same in YAML:\n` +
        '  input: file:customer.xml\n  output: file:stdout\n  logic: fwd\n' +
        'Further endpoints go under inputs, outputs and aliases.',
    );
  }
  return Object(internal.readData(file)) as Keys;
}

/** Only the plan knows whether a flow needs an output. */
function orWithOutput(plan: (more: Keys) => Plan, key: string): Plan {
  try {
    return plan({});
  } catch (error) {
    const missing =
      error instanceof ConfigError &&
      error.problems.some((problem) => problem.key === key && problem.message.startsWith('is required'));
    if (!missing) throw error;
    return plan({ output: 'file:stdout' });
  }
}

/** Lays each mistake that came from a flag at that flag. Those of a key that is not among `given` stay as they are. */
export function inFlags({ problems }: ConfigError, name: string, given: object = FLAGS): ConfigError {
  return new ConfigError(
    problems.map((problem) => {
      const [section, key = '', ...rest] = problem.key?.split('.') ?? [];
      if (
        problem.line !== undefined ||
        problem.source?.startsWith('PROSA_') ||
        section !== name ||
        !Object.hasOwn(FLAGS, key) ||
        !Object.hasOwn(given, key)
      )
        return problem;
      return { key: [FLAGS[key as keyof typeof FLAGS], rest.join('.')].join(' ').trim(), message: problem.message };
    }),
  );
}
