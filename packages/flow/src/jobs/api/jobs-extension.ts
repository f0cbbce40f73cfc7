import { type AdminSettings } from '@prosa/builtins';
import { AdminExtension, type OpenExtension } from '@prosa/builtins/internal';
import { Control, Main, type ProcContext, Service } from '@prosa/core';
import { FlowStatus } from '../../engine/flow-status';
import type * as Routes from './job-routes';
import type { Jobs } from './jobs';

/** Gives the admin processor its jobs. They outlive a run of it. */
@Service()
export class JobsExtension extends AdminExtension {
  private jobs: Jobs | undefined = undefined;

  constructor(
    private readonly main: Main,
    private readonly control: Control,
    private readonly status: FlowStatus,
  ) {
    super();
  }

  async open({ logger }: ProcContext, { jobs: access }: AdminSettings): Promise<OpenExtension> {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- `prosa run` always has this class, and seldom an admin
    const { Jobs, jobRoutes, Topics } = require('./job-routes') as typeof Routes;
    const jobs = (this.jobs ??= new Jobs(this.main, this.control, this.status, logger));
    const topics = new Topics(logger);
    await jobs.restore(access);
    return {
      routes: jobRoutes(jobs, topics),
      panels: () => ({ jobs: jobs.views(), topics: topics.recent() }),
    };
  }
}
