import { resolve as resolvePath } from 'node:path';
import { type Class, ConfigError, suggest } from '@prosa/core';
import type { EndpointScheme } from '../endpoints/endpoint';
import type { EndpointSettings, Mode } from '../endpoints/endpoint-settings';
import { kindOf, modeOf, readEndpoint } from '../endpoints/read-endpoint';
import { BUILT_IN_LOGICS, type BuiltInLogic, INTERVAL, PAGE_SIZE } from '../logics/built-in-logics';
import { type FlowLogic, userLogics } from '../logics/logic';
import { findScript } from '../logics/scripts';
import type * as Processes from '../processes/plan-processes';
import type * as Records from '../records/plan-records';
import { planSql, type SqlPlan } from '../sql/plan-sql';
import type { EndpointRef, FlowSettings } from './flow-settings';

export interface PlannedEndpoint {
  readonly settings: EndpointSettings;
  readonly mode: Mode;
  /** What opens it, if that is not the scheme of its URL. */
  readonly scheme?: EndpointScheme;
}

interface PlannedLogic {
  readonly kind: BuiltInLogic | Class<FlowLogic>;
  /** Its name, if it is built in. */
  readonly builtIn: string | undefined;
  readonly args: readonly string[];
  /** It gets bytes, and bytes that it gives are sent as they are. */
  readonly raw: boolean;
  /** It runs the user's code, where the others only pass messages on. */
  readonly scripted: boolean;
}

/** What a flow's settings come to. Making it opens nothing. */
export interface FlowPlan {
  readonly logic: PlannedLogic;
  /** Set if it has `processors`. */
  readonly records?: Records.RecordPlan;
  /** Set if it has `datasources`. */
  readonly sql?: SqlPlan;
  readonly input: PlannedEndpoint;
  /** The further inputs. */
  readonly inputs: ReadonlyMap<string, PlannedEndpoint>;
  /** The main one is `output`. */
  readonly outputs: ReadonlyMap<string, PlannedEndpoint>;
  readonly error: PlannedEndpoint | undefined;
  /** Whether the logic's result goes to the main output. */
  readonly forwards: boolean;
  /** What takes the result as a reply: `input`, or an output. */
  readonly responder: string | undefined;
  readonly rounds: number;
  readonly workers: number;
  readonly skip: number;
  readonly limit: number;
}

const RECORD_KEYS = ['inputSerializer', 'outputSerializer', 'errorSerializer', 'inputSchema', 'outputSchema'] as const;
const MAIN_NAMES = ['input', 'output', 'error'];

function refuse(key: string, message: string): never {
  throw new ConfigError([{ key, message }]);
}

/** Runs a step, and lays its mistake at a key of the section. */
function at<T>(key: string, step: () => T, name?: string): T {
  try {
    return step();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return refuse(key, `${name === undefined ? '' : `${name}: `}${String(error.problems[0]?.message)}`);
  }
}

/** The first mistake of a plan, if it is at this key. */
export function mistakeIn(settings: FlowSettings, key: string): string | undefined {
  try {
    planOf(settings);
    return undefined;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.problems.find((problem) => problem.key === key)?.message;
  }
}

export function planOf(settings: FlowSettings): FlowPlan {
  const plan = planWork(settings);
  const withSql = { ...plan, sql: planSql(settings.datasources, plan) };
  if (plan.logic.builtIn !== 'process') return withSql;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a process server needs it
  const { planProcesses } = require('../processes/plan-processes') as typeof Processes;
  return { ...withSql, ...at('input', () => planProcesses(plan)) };
}

function planWork(settings: FlowSettings): FlowPlan {
  if (settings.processors === undefined) {
    const stray = RECORD_KEYS.find((key) => settings[key] !== undefined);
    if (stray !== undefined)
      refuse(stray.replace('S', '_s'), 'is for a flow with processors. Remove it, or add processors: [].');
    return planMessages(
      settings,
      at('logic', () => planLogic(settings.logic ?? ['fwd'])),
    );
  }
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a flow with processors needs it
  const { planRecords, forRecords } = require('../records/plan-records') as typeof Records;
  const records = planRecords(settings);
  const plan = planMessages(settings, { ...planLogic(['fwd']), scripted: true });
  const fit = (key: string, role: 'input' | 'output', endpoint: PlannedEndpoint): PlannedEndpoint => ({
    ...endpoint,
    settings: at(key, () => forRecords(endpoint.settings, role, records)),
  });
  const outputs = [...plan.outputs].map(
    ([name, output]) => [name, fit(name === 'output' ? name : 'outputs', 'output', output)] as const,
  );
  return { ...plan, records, input: fit('input', 'input', plan.input), outputs: new Map(outputs) };
}

function planMessages(settings: FlowSettings, logic: PlannedLogic): FlowPlan {
  const { builtIn, args } = logic;
  const isProxy = builtIn === 'proxy' || builtIn === 'aproxy';
  const input = at('input', () => planInput(settings, logic));
  const inputs = planNamed(settings, 'inputs');
  const outputs = planNamed(settings, 'outputs');
  const { output, error } = settings;
  if (output !== undefined)
    outputs.set(
      'output',
      at('output', () => plan(settings, output, 'output', isProxy ? 'requester' : undefined)),
    );

  const responder = input.settings.responderName ?? (input.mode === 'responder' ? 'input' : undefined);
  if (responder === 'input' && input.mode !== 'responder')
    refuse('input', `a ${input.mode} cannot reply. Use mode=responder.`);
  if (responder !== undefined && responder !== 'input' && !outputs.has(responder)) {
    refuse('input', `responderName names nothing. ${suggest(responder, ['input', ...outputs.keys()])}`);
  }
  if (isProxy && responder === undefined)
    refuse('input', `${builtIn} needs a place for replies. Add mode=responder or responderName.`);
  if (output === undefined && (isProxy || (responder === undefined && builtIn !== 'daemon'))) {
    refuse('output', 'is required. Write dummy: to throw the results away.');
  }

  const errors = error === undefined ? undefined : at('error', () => plan(settings, error, 'output'));
  checkPlaces(input, [...outputs, ...(errors ? [['error', errors] as const] : [])], settings.limit);

  const rounds = settings.instances ?? (builtIn === 'aproxy' ? 100 : 1);
  const [size = PAGE_SIZE, page = 1] = args.map(Number);
  return {
    logic,
    input,
    inputs,
    outputs,
    error: errors,
    forwards: output !== undefined && !isProxy && responder !== 'output',
    responder,
    rounds: builtIn === 'preview' ? 1 : rounds,
    workers: logic.scripted && rounds > 1 ? rounds : 0,
    skip: builtIn === 'preview' ? size * (page - 1) : settings.skip,
    limit: builtIn === 'preview' ? size : (settings.limit ?? Infinity),
  };
}

/** A queue that feeds itself never ends, and two outputs would write over each other's file. */
function checkPlaces(
  input: PlannedEndpoint,
  outputs: (readonly [string, PlannedEndpoint])[],
  limit: number | undefined,
): void {
  const files = new Set<string>();
  for (const [name, { settings, mode }] of outputs) {
    const key = MAIN_NAMES.includes(name) ? name : 'outputs';
    const loops =
      /^(shm|amqps?|nats|kafka):/.test(settings.url) && settings.url === input.settings.url && key !== 'outputs';
    // A queue and a topic of one name are two places, except on a broker that keeps a log.
    const isSame = /^(nats|kafka):/.test(settings.url) || (mode === 'publisher') === (input.mode === 'subscriber');
    if (loops && limit === undefined && isSame) {
      refuse(key, 'is the input too, so the flow would never end. Name another queue, or set a limit.');
    }
    if (!/^file:(?!std(out|err|out_fmt)$|\/dev\/)/.test(settings.url)) continue;
    const file = resolvePath(settings.location());
    if (files.has(file)) refuse(key, `${settings.url} is another output's file too. Give each its own.`);
    files.add(file);
  }
}

function planLogic([word = '', ...args]: readonly string[]): PlannedLogic {
  const name = word.replace(/!$/, '');
  const kind = userLogics.get(name) ?? BUILT_IN_LOGICS.get(name);
  if (kind === undefined)
    refuse('', `there is no logic ${name}. ${suggest(name, [...BUILT_IN_LOGICS.keys(), ...userLogics.keys()])}`);
  if (typeof kind === 'function') return { kind, builtIn: undefined, args, raw: name !== word, scripted: true };
  if (!kind.arguments.test(args.join(' ')))
    refuse('', kind.usage ? `must be: ${name} ${kind.usage}` : `${name} takes no argument.`);
  kind.scripts?.(args).forEach(findScript);
  return { kind, builtIn: name, args, raw: name !== word || name === 'preview', scripted: kind.scripts !== undefined };
}

function planInput(settings: FlowSettings, { builtIn, args }: PlannedLogic): PlannedEndpoint {
  if (builtIn === 'daemon') {
    if (settings.input !== undefined && resolve(settings, settings.input).url !== 'dummy:')
      refuse('', 'daemon takes no input. Remove it.');
    const timeout = INTERVAL.test(args[0] ?? '') ? args[0] : 1000;
    return plan(settings, readEndpoint({ url: 'timer:clock', timeout, immediate: true }), 'input');
  }
  if (settings.input === undefined) refuse('', 'is required. Add it.');
  const { selects, names } = kindOf(resolve(settings, settings.input).url);
  if (builtIn === 'extract' && !selects)
    refuse('', `${String(names[0])}: cannot find messages by id, as extract needs.`);
  const needed = { extract: 'consumer', preview: 'shared-browser', stats: 'shared-browser' } as Partial<
    Record<string, Mode>
  >;
  const input = plan(settings, settings.input, 'input', needed[builtIn ?? '']);
  const looks = builtIn === 'preview' || builtIn === 'stats';
  return looks && !input.mode.endsWith('browser') ? refuse('', `${builtIn} consumes nothing. Remove its mode.`) : input;
}

function planNamed(settings: FlowSettings, key: 'inputs' | 'outputs'): Map<string, PlannedEndpoint> {
  const planned = Object.entries(settings[key] ?? {}).map(([name, ref]): [string, PlannedEndpoint] => {
    if (MAIN_NAMES.includes(name)) refuse(key, `${name} is the name of a main endpoint. Choose another.`);
    const endpoint = at(key, () => plan(settings, ref, key === 'inputs' ? 'input' : 'output'), name);
    if (endpoint.mode === 'responder') refuse(key, `${name}: only the main input can reply.`);
    return [name, endpoint];
  });
  return new Map(planned);
}

function resolve({ aliases = {} }: FlowSettings, ref: EndpointRef): EndpointSettings {
  const found = typeof ref === 'string' && Object.hasOwn(aliases, ref) ? aliases[ref] : ref;
  if (typeof found === 'object') return found;
  const names = Object.keys(aliases).filter((name) => name !== ref);
  const hint = names.length === 0 ? `For a file, write file:${String(found)}` : suggest(String(found), names);
  return refuse('', `${String(found)} is no URL and no alias of one. ${hint}`);
}

/** `wanted` is the mode that the logic needs, which the endpoint takes unless it names its own. */
function plan(flow: FlowSettings, ref: EndpointRef, role: 'input' | 'output', wanted?: Mode): PlannedEndpoint {
  const settings = resolve(flow, ref);
  for (const script of [settings.onReceive, settings.onSend]) if (script !== undefined) findScript(script);
  const mode = modeOf(settings, role, wanted);
  if (wanted === 'requester' && mode !== wanted) refuse('', 'a proxy needs replies. Use mode=requester.');
  return { settings, mode };
}
