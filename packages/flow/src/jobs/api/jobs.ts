import { randomBytes } from 'node:crypto';
import { AdminError, type JobAccess, type JobView } from '@prosa/builtins/internal';
import type { Control, Logger, Main, Problem } from '@prosa/core';
import type { FlowStatus } from '../../engine/flow-status';
import { reasonOf } from '../../reason';
import { JobFiles, type StoredJob } from './job-files';
import { type ReadJob, readSubmission, type Submission } from './read-submission';

const MOST_JOBS = 200;
/** As it is written, it may be percent-encoded, and so not be the secret that the log knows. */
const SECRET_PARAMETER = /([?&/](?:password|token)=)[^?&]*/gi;

interface Job {
  stored: StoredJob;
  /** Undefined for one that is no longer valid or allowed. */
  read: ReadJob | undefined;
  /** Why not, or what it had logged when its flows were removed. */
  problems: Problem[];
}

const flowsOf = ({ read }: Job): string[] => Object.keys(read?.sections ?? {});

/** The jobs that came through the API. Each is a group of flows, and changes take turns. */
export class Jobs {
  private readonly all = new Map<string, Job>();
  private readonly files: JobFiles;
  private access!: JobAccess;
  private turn: Promise<unknown> = Promise.resolve();
  private loaded = false;

  constructor(
    private readonly main: Main,
    private readonly control: Control,
    private readonly status: FlowStatus,
    private readonly logger: Logger,
  ) {
    this.files = new JobFiles(main.name);
    main.procs$.subscribe(
      () =>
        void this.inTurn(() => this.noteEnds()).catch((error: unknown) =>
          logger.error('Cannot store the status of a job', { error }),
        ),
    );
  }

  /** Checks every job against what is allowed now, and has those go on that were running. */
  async restore(access: JobAccess): Promise<void> {
    this.access = access;
    if (!this.loaded)
      for (const stored of await this.files.readAll(this.logger))
        this.all.set(stored.id, { stored, read: undefined, problems: [] });
    const isFirst = !this.loaded;
    this.loaded = true;
    if (isFirst) this.checkAll();
    // Not awaited: this may be a part of a reload, whose turn comes first.
    const placeAll = async (): Promise<void> => {
      if (!isFirst) this.checkAll();
      for (const job of this.all.values())
        if (job.read === undefined || (job.stored.status === 'running' && this.statesOf(job).length === 0))
          await this.place(job, job.read !== undefined);
    };
    this.inTurn(placeAll).catch((error: unknown) => this.logger.warn('Cannot start the stored jobs', { error }));
  }

  views(): JobView[] {
    return [...this.all.keys()].map((id) => this.view(id));
  }

  view(id: string): JobView {
    const job = this.named(id);
    const counts = flowsOf(job).map((flow) => this.status.countsOf(flow));
    const sum = (key: 'done' | 'empty' | 'failed'): number => counts.reduce((total, each) => total + each[key], 0);
    return { id, status: this.statusOf(job), done: sum('done') + sum('empty'), failed: sum('failed') };
  }

  details(id: string): JobView & { flows: string[]; notices: readonly string[]; definition: unknown } {
    const job = this.named(id);
    const { definition = null, notices = [] } = job.read ?? {};
    const hide = (_: string, value: unknown): unknown =>
      typeof value === 'object' || typeof value === 'boolean' ? value : this.hidden(value as string | number | bigint);
    return {
      ...this.view(id),
      flows: flowsOf(job),
      notices,
      definition: JSON.parse(JSON.stringify(definition, hide)) as unknown,
    };
  }

  /** The newest first. */
  problems(id: string): Problem[] {
    const job = this.named(id);
    const logged = flowsOf(job).flatMap((flow) =>
      [flow, `${flow}-workers`].flatMap((proc) => this.control.problems(proc)),
    );
    return [...logged, ...job.problems].sort((a, b) => b.time - a.time).slice(0, 20);
  }

  /** Gives its id. */
  create(submission: Submission, wantedId: string | undefined): Promise<string> {
    return this.inTurn(async () => {
      if (this.all.size >= MOST_JOBS) throw new AdminError(409, `There are ${MOST_JOBS} jobs already. Delete one`);
      const read = this.check(submission, (named) => wantedId ?? named ?? randomBytes(4).toString('hex'));
      if (this.all.has(read.id) || this.files.has(read.id))
        throw new AdminError(409, `There is a job ${read.id} already. Replace it with PUT`);
      const stored = { ...submission, id: read.id, status: 'stopped' } as const;
      await this.files.write(stored);
      const job = { stored, read, problems: [] };
      this.all.set(read.id, job);
      this.resetCounts(job);
      return read.id;
    });
  }

  /** Of a job that is running, the flows that have changed restart. */
  replace(id: string, submission: Submission): Promise<void> {
    return this.inTurn(async () => {
      const job = this.named(id);
      const read = this.check(submission, () => id);
      const runs = this.statusOf(job) === 'running' || this.liveFlowsOf(job).length > 0;
      await this.store(job, {
        ...submission,
        status: runs ? 'running' : job.stored.status === 'paused' ? 'paused' : 'stopped',
      });
      Object.assign(job, { read, problems: [] });
      this.resetCounts(job);
      await this.place(job, runs);
    });
  }

  remove(id: string): Promise<void> {
    return this.inTurn(async () => {
      await this.place(this.named(id), false);
      await this.files.remove(id);
      this.resetCounts(this.named(id));
      this.all.delete(id);
    });
  }

  /** The new status is stored first, so that a crash cannot bring back a job that was stopped. */
  act(id: string, action: 'start' | 'restart' | 'pause' | 'shutdown'): Promise<void> {
    return this.inTurn(async () => {
      const job = this.named(id);
      const status = this.statusOf(job);
      if (action === 'pause' && status !== 'running' && status !== 'paused' && this.liveFlowsOf(job).length === 0)
        throw new AdminError(409, `The job is ${status}, so it cannot pause`);
      if (action === 'start' || action === 'restart') job.read = this.check(job.stored, () => id);
      await this.store(job, { status: action === 'pause' ? 'paused' : action === 'shutdown' ? 'stopped' : 'running' });
      if (action === 'shutdown') return this.place(job, false);
      const existing = this.statesOf(job).map(({ name }) => name);
      if (action !== 'pause' && status !== 'paused') this.resetCounts(job);
      if (action !== 'pause') await this.place(job, true);
      for (const flow of existing) await this.control[action === 'pause' ? 'stop' : action](flow);
    });
  }

  private checkAll(): void {
    for (const job of this.all.values()) {
      try {
        const read = this.check(job.stored, () => job.stored.id);
        if (job.read === undefined) job.problems = [];
        job.read = read;
      } catch (error) {
        job.read = undefined;
        job.problems = [{ time: Date.now(), level: 'error', message: this.control.redact(reasonOf(error)) }];
        this.logger.error(`The job ${job.stored.id} cannot run: ${reasonOf(error)}`);
      }
    }
  }

  /** Of the flows that do not run. */
  private resetCounts(job: Job): void {
    const live = this.liveFlowsOf(job);
    for (const flow of flowsOf(job)) if (!live.includes(flow)) this.status.reset(flow);
  }

  private check(submission: Submission, idFor: (named: string | undefined) => string): ReadJob {
    const read = readSubmission(submission, this.access, idFor);
    const rival = [...this.all.values()].find(
      (other) => other.stored.id !== read.id && flowsOf(other).some((flow) => flow in read.sections),
    );
    if (rival !== undefined)
      throw new AdminError(409, `A flow would have the name of one of the job ${rival.stored.id}. Choose another id`);
    this.control.check(`job ${read.id}`, read.sections);
    return read;
  }

  private async place(job: Job, runs: boolean): Promise<void> {
    if (!runs) job.problems = this.problems(job.stored.id);
    await this.control.place(`job ${job.stored.id}`, runs ? (job.read?.sections ?? {}) : {});
  }

  private async store(job: Job, changes: Partial<StoredJob>): Promise<void> {
    const stored = { ...job.stored, ...changes };
    await this.files.write(stored);
    job.stored = stored;
  }

  private statesOf(job: Job): { name: string; state: string }[] {
    return this.main.status().procs.filter(({ name }) => job.read !== undefined && name in job.read.sections);
  }

  /** A job that has failed in one stream goes on in the others. */
  private liveFlowsOf(job: Job): string[] {
    return this.statesOf(job).flatMap(({ name, state }) => (state === 'stopped' || state === 'crashed' ? [] : name));
  }

  private statusOf(job: Job): JobView['status'] {
    const states = this.statesOf(job).map(({ state }) => state);
    if (job.read === undefined || states.includes('crashed')) return 'failed';
    if (states.length === 0) return job.stored.status;
    if (states.some((state) => state !== 'stopped' && state !== 'stopping')) return 'running';
    return job.stored.status === 'paused' ? 'paused' : 'stopped';
  }

  /** A job that has come to the end of its file must not read it again when the application restarts. */
  private async noteEnds(): Promise<void> {
    for (const job of this.all.values()) {
      const states = this.statesOf(job).map(({ state }) => state);
      const hasEnded = states.length > 0 && states.every((state) => state === 'stopped' || state === 'crashed');
      const status = this.statusOf(job);
      if (this.control.phase() === 'stopping') return;
      if ((hasEnded || (states.length > 0 && status === 'running')) && status !== job.stored.status)
        await this.store(job, { status });
    }
  }

  private hidden(value: string | number | bigint): unknown {
    const clean = this.control.redact(String(value).replace(SECRET_PARAMETER, '$1***'));
    return typeof value === 'number' && clean === String(value) ? value : clean;
  }

  private named(id: string): Job {
    const job = this.all.get(id);
    if (job === undefined) throw new AdminError(404, 'There is no such job');
    return job;
  }

  private inTurn<T>(change: () => Promise<T>): Promise<T> {
    const changing = this.turn.then(change);
    this.turn = changing.catch(() => undefined);
    return changing;
  }
}
