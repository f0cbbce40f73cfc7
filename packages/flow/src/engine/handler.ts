import type { Injector, Main, ProcContext } from '@prosa/core';
import { createBuiltIn } from '../logics/built-in-logics';
import type { FlowLogic } from '../logics/logic';
import type { FlowMessage } from '../message';
import { pause } from '../pause';
import type * as Processes from '../processes/process-logic';
import type * as Records from '../records/record-work';
import { Attempt } from './attempt';
import type { FlowSettings } from './flow-settings';
import type { FlowPlan } from './plan';
import { Stage } from './stage';
import type { Job, Port, Prepared, Result } from './work';

const LONGEST_RETRY_DELAY = 30_000;

/** What a run of a processor lends to a flow. */
export interface FlowHost {
  readonly ctx: ProcContext;
  readonly main: Main;
  readonly injector: Injector;
  readonly settings: FlowSettings;
  /** Aborts at shutdown. */
  readonly stopping: AbortSignal;
}

/** Takes messages through their formats, scripts and logic, with retries. It holds no endpoint. */
export class Handler {
  /** For a flow with tables: the results so far of each job under way. */
  readonly results = new WeakMap<Job, Result[]>();

  private constructor(
    readonly host: FlowHost,
    readonly plan: FlowPlan,
    readonly port: Port,
    readonly logic: FlowLogic,
    readonly input: Stage,
    readonly inputs: ReadonlyMap<string, Stage>,
    readonly outputs: ReadonlyMap<string, Stage>,
    private readonly records?: Records.RecordWork,
    private readonly processes?: Processes.ProcessLogic,
  ) {}

  static async open(host: FlowHost, plan: FlowPlan, port: Port): Promise<Handler> {
    const stagesOf = async (endpoints: FlowPlan['inputs']): Promise<Map<string, Stage>> => {
      const stages = new Map<string, Stage>();
      for (const [name, endpoint] of endpoints) stages.set(name, await Stage.open(endpoint.settings, plan.logic.raw));
      return stages;
    };
    const stages = [
      await Stage.open(plan.input.settings, plan.logic.raw),
      await stagesOf(plan.inputs),
      await stagesOf(plan.outputs),
    ] as const;
    if (plan.records !== undefined) {
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a flow with processors needs it
      const { RecordWork } = require('../records/record-work') as typeof Records;
      const records = await RecordWork.open({ host, plan, port, input: stages[0] }, plan.records);
      return new Handler(host, plan, port, records, ...stages, records);
    }
    const { kind, args, builtIn } = plan.logic;
    if (builtIn === 'process') {
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a process server needs it
      const { ProcessLogic } = require('../processes/process-logic') as typeof Processes;
      const processes = new ProcessLogic(String(args[0]), stages[0]);
      return new Handler(host, plan, port, processes, ...stages, undefined, processes);
    }
    const logic = typeof kind === 'function' ? await host.injector.create(kind) : createBuiltIn(kind, args);
    await logic.init?.(args);
    return new Handler(host, plan, port, logic, ...stages);
  }

  async work(job: Job): Promise<Result[]> {
    if (this.records !== undefined) return this.records.work(this, job);
    const results: Result[] = [];
    if (this.plan.sql?.hasTables) this.results.set(job, results);
    for (const message of job.messages) {
      const ticket = job.first + results.length;
      const outcome = this.processes?.step(this, job, ticket, message) ?? this.attempt(job, ticket, message);
      // Most messages need no promise, and one for each would cost a tenth of a file's speed.
      const result = outcome instanceof Promise ? await outcome : outcome;
      if (result === undefined) break;
      results.push(result);
    }
    return results;
  }

  /** Makes all the attempts at one message. Undefined if the flow stops first, and leaves the message to its input. */
  attempt(job: Job, ticket: number, message: FlowMessage, prepared?: Prepared): Result | Promise<Result | undefined> {
    const attempt = new Attempt(this, job, ticket, message, 1, prepared);
    const outcome = attempt.run();
    return outcome instanceof Promise ? outcome.then((result) => this.retry(job, message, attempt, result)) : outcome;
  }

  async close(): Promise<void> {
    for (const stage of [this.input, ...this.inputs.values(), ...this.outputs.values()]) stage.close();
    await this.logic.terminate?.();
  }

  private async retry(job: Job, message: FlowMessage, first: Attempt, outcome: Result): Promise<Result | undefined> {
    const { settings, stopping } = this.host;
    let [attempt, result] = [first, outcome];
    while (result.failure !== undefined) {
      const { ticket, number } = attempt;
      if (this.inputs.size > 0 || this.plan.sql !== undefined) await this.port.giveBack(ticket);
      if (attempt.hopeless || result.delivered) break;
      const spent = number >= settings.maxAttempts;
      const delay = Math.min(settings.retryDelay * 2 ** (number - 1), LONGEST_RETRY_DELAY);
      // The shutdown itself may be why it failed.
      if (spent ? stopping.aborted : !(await pause(delay, stopping))) return job.mayLeave ? undefined : result;
      if (spent) break;
      attempt = new Attempt(this, job, ticket, message, number + 1, first.prepared);
      result = await attempt.run();
    }
    return result;
  }
}
