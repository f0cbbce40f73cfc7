import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FlowMessage } from '../message';
import { pause } from '../pause';
import { Commit, type CommitParts } from './commit';
import type { FlowHost } from './handler';
import type { FlowPlan } from './plan';
import { REOPEN_PAUSE } from './sink';
import type { Job, Work } from './work';

/** Milliseconds that a round should take. It bounds how long a result waits for its commit, and a stop for its round. */
const SHORT_ROUND = 50;

/** The loop of a flow: receive, process, send, commit. */
export class Rounds {
  private readonly running = new Set<Promise<void>>();
  private readonly halted = new AbortController();
  private failure: { error: unknown } | undefined = undefined;
  private onRoundEnd: (() => void) | undefined = undefined;
  private last: Promise<void> = Promise.resolve();
  private size = 1;
  private tickets = 0;
  /** A round has left messages to its input, so no later one may be committed past them. */
  private left = false;

  constructor(
    private readonly host: FlowHost,
    private readonly plan: FlowPlan,
    private readonly parts: CommitParts,
    private readonly work: Work,
  ) {}

  /** Nothing more is received or committed. */
  fail(error: unknown): void {
    this.failure ??= { error };
    this.halted.abort();
  }

  /** False if a shutdown ended it first. */
  async run(): Promise<boolean> {
    const { stopping } = this.host;
    if (!this.parts.source.input.drains) {
      if (stopping.aborted) return false;
      stopping.addEventListener('abort', () => this.halted.abort());
    }
    const whole = await this.receiveAll().catch((error: unknown) => this.fail(error));
    await Promise.all(this.running);
    if (this.failure !== undefined) throw this.failure.error;
    return whole === true && !this.left;
  }

  private async receiveAll(): Promise<boolean> {
    const { counts, source } = this.parts;
    const { signal } = this.halted;
    const { settings } = source.planned;
    const goesOn = this.host.settings.mode === 'server' || settings.autoRecycle !== 'never';
    // An input that is only empty is kept open: a browser that was opened again would give its messages again.
    const wait = goesOn ? Infinity : settings.patience();
    let { skip, limit } = this.plan;
    let [turnedAt, openedAt] = [performance.now(), 0];
    while (limit > 0 && !signal.aborted) {
      const max = skip > 0 ? Math.min(skip, 1000) : Math.min(limit, this.host.settings.commitCount ?? this.size);
      const messages = await source.receive(max, wait, signal, skip > 0);
      if (!messages?.length) {
        const ended = messages === undefined || !this.halted.signal.aborted;
        await Promise.all(this.running);
        if (!goesOn || source.input.drains) return ended;
        const atOnce = settings.autoRecycle === 'immediate' && this.tickets > openedAt;
        if (!(await pause(atOnce ? 0 : REOPEN_PAUSE, signal))) return false;
        if (messages === undefined) await source.reopen();
        openedAt = this.tickets;
      } else if (skip > 0) {
        skip -= messages.length;
        counts.skipped += messages.length;
      } else {
        limit -= messages.length;
        this.start(messages);
        while (this.running.size >= this.plan.rounds) await new Promise<void>((resolve) => (this.onRoundEnd = resolve));
      }
      // Endpoints that never wait would keep signals and timers from their turn.
      if (performance.now() - turnedAt < SHORT_ROUND / 5) continue;
      await nextTurn();
      turnedAt = performance.now();
    }
    return limit === 0;
  }

  private start(messages: FlowMessage[]): void {
    const { sinks, source } = this.parts;
    const immediate = [...sinks].flatMap(([name, sink]) => (sink.immediate ? name : []));
    const job = { first: this.tickets, messages, immediate, mayLeave: source.keeps };
    this.tickets += messages.length;
    const round = this.round(job, this.parts.sequential ? this.last : undefined)
      .catch((error: unknown) => this.fail(error))
      .then(() => {
        this.running.delete(round);
        this.onRoundEnd?.();
      });
    this.running.add((this.last = round));
  }

  private async round(job: Job, earlier: Promise<void> | undefined): Promise<void> {
    const began = performance.now();
    const unit = this.parts.databases?.begin(job, earlier);
    try {
      const results = await this.work(job);
      this.resize(job.messages.length, performance.now() - began);
      // A transaction of many messages holds all their locks, and would deadlock with that of another round.
      if (unit?.isScripted) this.size = 1;
      if (earlier !== undefined) await earlier;
      if (this.failure !== undefined || (this.left && earlier !== undefined)) return;
      this.left ||= results.length < job.messages.length;
      await new Commit(this.parts, unit).run(job, (await unit?.store(results)) ?? results);
    } catch (error) {
      // Before the locks go, so that no other round commits past this one.
      this.fail(error);
    } finally {
      if (unit !== undefined) await unit.close();
    }
  }

  private resize(count: number, took: number): void {
    const fitting = Math.floor((count * SHORT_ROUND) / Math.max(took, 0.001));
    this.size = Math.max(1, Math.min(fitting, 2 * this.size, this.parts.source.input.batch ?? 1));
  }
}
