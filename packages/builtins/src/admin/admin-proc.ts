import { Control, Main, Proc, ProcContext } from '@prosa/core';
import { onDemand } from '../on-demand';
import type { AdminServer } from './admin-server';
import { AdminSettings } from './admin-settings';
import { AdminExtension } from './extension';

const NO_EXTENSION: AdminExtension = {
  open: () => Promise.resolve({ routes: [], panels: () => ({ jobs: [], topics: [] }) }),
};

/** Serves health checks, a REST API and a live page of the application. */
@Proc({ name: 'admin', settings: AdminSettings, watches: true })
export class AdminProc {
  private readonly server: AdminServer;

  constructor(
    ctx: ProcContext,
    settings: AdminSettings,
    main: Main,
    control: Control,
    extension: AdminExtension = NO_EXTENSION,
  ) {
    this.server = new onDemand.admin.AdminServer({ ctx, settings, main, control }, extension);
  }

  /** Where it listens, with the port that it took. Undefined until it has started. */
  get url(): string | undefined {
    return this.server.url;
  }

  onStart(): Promise<void> {
    return this.server.open();
  }

  /** Only now, and not as the shutdown begins, so that `/readyz` can tell of it. */
  onStop(): Promise<void> {
    return this.server.close();
  }
}
