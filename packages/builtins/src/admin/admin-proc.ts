import { Control, Main, Proc, ProcContext } from '@prosa/core';
import type * as Server from './admin-server';
import { AdminSettings } from './admin-settings';
import { AdminExtension } from './extension';

const NO_EXTENSION: AdminExtension = {
  open: () => Promise.resolve({ routes: [], panels: () => ({ jobs: [], topics: [] }) }),
};

/** Serves health checks, a REST API and a live page of the application. */
@Proc({ name: 'admin', settings: AdminSettings, watches: true })
export class AdminProc {
  private readonly server: Server.AdminServer;

  constructor(
    ctx: ProcContext,
    settings: AdminSettings,
    main: Main,
    control: Control,
    extension: AdminExtension = NO_EXTENSION,
  ) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- `prosa run` always has this class, and seldom uses it
    const { AdminServer } = require('./admin-server') as typeof Server;
    this.server = new AdminServer({ ctx, settings, main, control }, extension);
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
