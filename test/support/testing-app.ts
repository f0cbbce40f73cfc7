import { type ModuleMetadata, Proc, ProcContext } from '@prosa/core';
import { TestingModule, type TestingApp } from '@prosa/testing';

const apps: TestingApp[] = [];

afterEach(async () => {
  const stopping = Promise.all(apps.splice(0).map((app) => app.stop()));
  if (typeof (setTimeout as { clock?: unknown }).clock === 'object') await jest.advanceTimersByTimeAsync(30_000);
  await stopping;
  jest.useRealTimers();
});

/** Starts an application that is stopped after the test. */
export async function start(module: ModuleMetadata | TestingModule, config = {}): Promise<TestingApp> {
  const app = await (module instanceof TestingModule ? module : TestingModule.create(module))
    .withConfig(config)
    .start();
  apps.push(app);
  return app;
}

/** A processor whose `run` is the given function. */
export function procThat(name: string, run: (ctx: ProcContext) => unknown) {
  @Proc({ name })
  class Inline {
    constructor(private readonly ctx: ProcContext) {}
    run() {
      return run(this.ctx);
    }
  }
  return Inline;
}

export const stateOf = (app: TestingApp, name: string) => app.status().procs.find((proc) => proc.name === name);
