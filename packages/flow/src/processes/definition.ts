import { internal, suggest } from '@prosa/core';
import { Misfit } from '../logics/built-in-logics';
import type { FlowContext } from '../logics/logic';
import { loadModule } from '../logics/scripts';
import type { Attributes } from '../message';

/** A running process, as its activity sees it. */
export interface ProcessInstance<State = Record<string, unknown>, Message = unknown> {
  /** The `MID` of the message that started it. */
  readonly id: string;
  /** Kept as JSON between activities, if the activity succeeds. It starts as `{}`. */
  state: State;
  /** The data of the message that started or woke it. Undefined in the activities after that one, except its fallback. */
  readonly message: Message;
  /** In a fallback: what failed, and whether a request that it made may have run. */
  readonly error?: { readonly activity: string; readonly cause: string; readonly delivered: boolean };
}

/** What comes after an activity. A time is milliseconds, or text such as `15m`. */
export type ActivityOutcome =
  | string
  | { readonly next: string; readonly delay?: number | string }
  | {
      readonly next: string;
      readonly wait: string | number | bigint;
      readonly timeout?: number | string;
      readonly onTimeout?: string;
    }
  /** Unless it is null or undefined, `end` goes to the flow's output. */
  | { readonly end: unknown };

export type Activity<State = Record<string, unknown>, Message = unknown> = (
  instance: ProcessInstance<State, Message>,
  ctx: FlowContext,
) => ActivityOutcome | PromiseLike<ActivityOutcome>;

/** An outcome that goes on, checked. `after` is the milliseconds of its delay or its timeout. */
export interface Transition {
  readonly next: string;
  readonly key?: string;
  readonly after?: number;
  readonly onTimeout?: string;
}

interface Exports {
  readonly activities?: Record<string, Activity>;
  readonly fallbacks?: Record<string, string>;
  readonly correlate?: (data: unknown, attributes: Attributes) => unknown;
  readonly keepEarly?: unknown;
}

const FORMS = 'an activity, { next, delay }, { next, wait, timeout, onTimeout } or { end: result }';
const DAY = 86_400_000;

/** What a process script exports, checked. */
export class Definition {
  /** Milliseconds for which a message waits for an instance to wait for it. */
  readonly keepEarly: number;
  private readonly activities: Map<string, Activity>;
  private readonly fallbacks: Map<string, string>;
  private readonly correlate: NonNullable<Exports['correlate']>;

  constructor(script: string) {
    const { exported, path } = loadModule(script);
    const { activities = {}, fallbacks = {}, correlate, keepEarly = DAY } = Object(exported) as Exports;
    this.activities = new Map(Object.entries(activities));
    this.fallbacks = new Map(Object.entries(fallbacks));
    this.correlate = correlate ?? ((_, { CID }): unknown => CID);
    try {
      if (!this.activities.has('start') || [...this.activities.values()].some((run) => typeof run !== 'function'))
        throw new Error('it needs: export const activities = { start(instance, ctx) { ... } }');
      for (const [name, fallback] of this.fallbacks) [name, fallback].forEach((each) => this.activity(each));
      for (const name of this.fallbacks.keys()) this.checkNoLoop(name);
      this.keepEarly = timeOf(keepEarly, 'keepEarly');
    } catch (cause) {
      throw new Error(`${path}: ${(cause as Error).message}`, { cause });
    }
  }

  activity(name: unknown): Activity {
    const run = this.activities.get(name as string);
    if (run !== undefined) return run;
    throw new Misfit(`there is no activity ${String(name)}. ${suggest(String(name), [...this.activities.keys()])}`);
  }

  fallbackOf(activity: string): string | undefined {
    return this.fallbacks.get(activity);
  }

  /** Undefined for a message that starts an instance. */
  keyOf(data: unknown, attributes: Attributes): string | undefined {
    const key = this.correlate(data, attributes);
    return key === undefined || key === null ? undefined : keyText(key, 'what correlate gives');
  }

  /** Undefined for the end. */
  transitionOf(activity: string, outcome: unknown): Transition | undefined {
    const given = (typeof outcome === 'string' ? { next: outcome } : Object(outcome)) as Record<string, unknown>;
    const shape = Object.keys(given).sort().join();
    if (shape === 'end') return undefined;
    if (!['next', 'delay,next', 'next,wait', 'next,onTimeout,timeout,wait'].includes(shape))
      throw new Misfit(`the activity ${activity} must return ${FORMS}`);
    for (const key of ['next', 'onTimeout']) if (key in given) this.activity(given[key]);
    const time = ['delay', 'timeout'].find((key) => key in given);
    return {
      next: given.next as string,
      key: 'wait' in given ? keyText(given.wait, 'wait') : undefined,
      after: time === undefined ? undefined : timeOf(given[time], time),
      onTimeout: given.onTimeout as string | undefined,
    };
  }

  private checkNoLoop(first: string): void {
    for (
      let name = this.fallbacks.get(first), left = this.fallbacks.size;
      name !== undefined;
      name = this.fallbacks.get(name)
    )
      if (left-- === 0) throw new Error(`the fallbacks of ${first} go round in a circle`);
  }
}

function keyText(key: unknown, what: string): string {
  // The store would keep all such halves as one character, and so mix up their instances.
  if (typeof key === 'string' && /\p{Cs}/u.test(key)) throw new Misfit(`${what} holds half of a surrogate pair`);
  if ((typeof key === 'string' && key !== '') || typeof key === 'bigint' || Number.isFinite(key)) return String(key);
  throw new Misfit(`${what} must be a text or a number`);
}

function timeOf(given: unknown, what: string): number {
  const ms = typeof given === 'string' ? internal.parseDuration(given) : given;
  if (typeof ms === 'number' && ms >= 0 && ms < 2 ** 48) return Math.ceil(ms);
  throw new Misfit(`${what} must be milliseconds, or a time such as 30s, 15m or 2h`);
}
