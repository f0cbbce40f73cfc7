import { BuiltinsModule } from '@prosa/builtins';
import { Injector, type ModuleMetadata, Proc } from '@prosa/core';
import { openInput, openOutput } from '@prosa/flow';
import { start } from './testing-app';

const opened: { close(): unknown }[] = [];

/** An application in which a test opens endpoints by hand. Those that it leaves open are closed when it stops. */
export async function endpoints(module: ModuleMetadata = {}, config = {}) {
  @Proc({ name: 'holder' })
  class Holder {
    constructor(readonly injector: Injector) {}
    async onStop() {
      for (const endpoint of opened.splice(0)) await endpoint.close();
    }
  }
  const app = await start({ imports: [BuiltinsModule], ...module, procs: [Holder, ...(module.procs ?? [])] }, config);
  const { injector } = app.get(Holder);
  const kept = <T extends { close(): unknown }>(endpoint: T) => (opened.push(endpoint), endpoint);
  return {
    app,
    input: (endpoint: string | object, use = {}) => openInput(injector, endpoint, use).then(kept),
    output: (endpoint: string | object, use = {}) => openOutput(injector, endpoint, use).then(kept),
  };
}
