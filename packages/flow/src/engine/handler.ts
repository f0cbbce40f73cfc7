import type { Injector, Main, ProcContext } from '@prosa/core';
import { createBuiltIn } from '../logics/built-in-logics';
import type { FlowLogic } from '../logics/logic';
import type { FlowMessage } from '../message';
import { pause } from '../pause';
import { Attempt } from './attempt';
import type { FlowSettings } from './flow-settings';
import type { FlowPlan } from './plan';
import { Stage } from './stage';
import type { Job, Port, Result } from './work';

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
  private constructor(
    readonly host: FlowHost,
    readonly plan: FlowPlan,
    readonly port: Port,
    readonly logic: FlowLogic,
    readonly input: Stage,
    readonly inputs: ReadonlyMap<string, Stage>,
    readonly outputs: ReadonlyMap<string, Stage>,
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
    const { kind, args } = plan.logic;
    const logic = typeof kind === 'function' ? await host.injector.create(kind) : createBuiltIn(kind, args);
    await logic.init?.(args);
    return new Handler(host, plan, port, logic, ...stages);
  }

  async work(job: Job): Promise<Result[]> {
    const results: Result[] = [];
    for (const message of job.messages) {
      const attempt = new Attempt(this, job, job.first + results.length, message, 1);
      const outcome = attempt.run();
      // Most messages need no promise, and one for each would cost a tenth of a file's speed.
      let result: Result | undefined = outcome instanceof Promise ? await outcome : outcome;
      if (result.failure !== undefined) result = await this.retry(job, message, attempt, result);
      if (result === undefined) break;
      results.push(result);
    }
    return results;
  }

  async close(): Promise<void> {
    for (const stage of [this.input, ...this.inputs.values(), ...this.outputs.values()]) stage.close();
    await this.logic.terminate?.();
  }

  /** Undefined if the flow stops first, and leaves the message to its input. */
  private async retry(job: Job, message: FlowMessage, first: Attempt, failed: Result): Promise<Result | undefined> {
    const { settings, stopping } = this.host;
    let [attempt, result] = [first, failed];
    while (result.failure !== undefined) {
      const { ticket, number } = attempt;
      if (this.inputs.size > 0) await this.port.giveBack(ticket);
      if (attempt.hopeless || result.delivered) break;
      const spent = number >= settings.maxAttempts;
      const delay = Math.min(settings.retryDelay * 2 ** (number - 1), LONGEST_RETRY_DELAY);
      // The shutdown itself may be why it failed.
      if (spent ? stopping.aborted : !(await pause(delay, stopping))) return job.mayLeave ? undefined : result;
      if (spent) break;
      attempt = new Attempt(this, job, ticket, message, number + 1);
      result = await attempt.run();
    }
    return result;
  }
}
