import type { Handler } from '../engine/handler';
import type { Stage } from '../engine/stage';
import type { Job, Result } from '../engine/work';
import type { FlowContext, FlowLogic } from '../logics/logic';
import type { FlowMessage } from '../message';
import { Definition, type ProcessInstance } from './definition';
import { AGENDA, disclose, type Due, enclose, type Entry, midOf, readInstance, type Saved, VERSION } from './documents';

/** One message on its way through the attempts. */
interface Step {
  readonly message: Due;
  /** Set once an activity has been called. */
  activity?: string;
  /** Set when that has failed for good, and has a fallback. */
  error?: ProcessInstance['error'];
}

/** Runs one activity for each message: the first for a new one, and the next for an instance that is due. */
export class ProcessLogic implements FlowLogic {
  private readonly definition: Definition;

  constructor(
    script: string,
    private readonly input: Stage,
  ) {
    this.definition = new Definition(script);
  }

  /** All the attempts at an activity, and then the move to its fallback. */
  async step(
    handler: Pick<Handler, 'attempt' | 'host'>,
    job: Job,
    ticket: number,
    message: FlowMessage,
  ): Promise<Result | undefined> {
    const step: Step = { message };
    const prepared = { data: step, attributes: {} };
    const result = await handler.attempt(job, ticket, message, prepared);
    const { activity } = step;
    const fallback = activity === undefined ? undefined : this.definition.fallbackOf(activity);
    if (result?.failure === undefined || activity === undefined || fallback === undefined) return result;
    const { cause } = result.failure;
    handler.host.ctx.logger.warn(
      `The activity ${activity} failed for ${String(message.attributes.MID)}, so ${fallback} follows: ${cause}`,
    );
    step.error = { activity, cause, delivered: result.delivered };
    return handler.attempt(job, ticket, message, prepared);
  }

  async process(data: unknown, ctx: FlowContext): Promise<unknown> {
    const step = data as Step;
    const { definition } = this;
    const { message, error } = step;
    // Read anew for each attempt, so that a failed one leaves no change behind.
    const saved = message.isInstance ? readInstance(message) : undefined;
    const carried = saved === undefined ? message : saved.message && disclose(saved.message);
    if (saved !== undefined) restoreAttributes(ctx, saved, carried);
    const given = carried && this.input.read(carried, ctx, ctx.attributes);
    const key = saved === undefined ? definition.keyOf(given, message.attributes) : undefined;
    if (key !== undefined) return leave(ctx, { key, after: definition.keepEarly, early: enclose(message) });

    const { id = String(message.attributes.MID), activity = 'start', state = {}, step: done = 0 } = saved ?? {};
    const following = (next: string, more: Partial<Saved>): Saved => {
      const { MID, CID, ...attributes } = ctx.attributes;
      return { version: VERSION, id, step: done + 1, activity: next, state, attributes, ...more };
    };
    if (error !== undefined)
      return leave(ctx, {
        instance: following(String(definition.fallbackOf(activity)), { error, message: carried && enclose(carried) }),
      });

    const run = definition.activity(activity);
    const instance: ProcessInstance = {
      id,
      state: state as ProcessInstance['state'],
      message: given,
      error: saved?.error,
    };
    step.activity = activity;
    const outcome = await run(instance, ctx);
    const transition = definition.transitionOf(activity, outcome);
    if (transition === undefined) return (outcome as { end: unknown }).end;
    const { next, onTimeout, ...when } = transition;
    return leave(ctx, { ...when, instance: following(next, { state: instance.state, onTimeout }) });
  }
}

async function leave(ctx: FlowContext, entry: Entry): Promise<undefined> {
  await ctx.send(AGENDA, entry);
}

/** An activity has the attributes that the last one left, under those of the message that woke it. */
function restoreAttributes({ attributes }: FlowContext, saved: Saved, woken: FlowMessage | undefined): void {
  for (const name in attributes) Reflect.deleteProperty(attributes, name);
  Object.assign(attributes, saved.attributes, woken?.attributes, { MID: midOf(saved) });
  // What it sends next answers nothing, and would be taken for a correlated message.
  delete attributes.CID;
}
