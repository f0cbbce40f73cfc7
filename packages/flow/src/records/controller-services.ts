import { Component, Inject, type Injector } from '@prosa/core';
import { requireKind } from './catalog';
import type { ControllerServiceSettings } from './component-settings';
import type { Properties } from './components';
import { propertiesOf } from './configuration';

interface Configurable {
  init(properties: Properties): unknown;
}

/** The streams of a job share each service. */
const started = new WeakMap<Configurable, Promise<unknown>>();

export async function startServices(injector: Injector, all: readonly ControllerServiceSettings[]): Promise<void> {
  for (const { component, configuration } of all) {
    const kind = requireKind('service', component);
    @Component()
    class ControllerServices {
      constructor(@Inject(kind.type) readonly service: object) {}
    }
    const service = (await injector.create(ControllerServices)).service as Configurable;
    const starting =
      started.get(service) ?? Promise.resolve().then(() => service.init(propertiesOf(kind, configuration)));
    started.set(service, starting);
    await starting.catch((error: unknown) => {
      started.delete(service);
      throw error;
    });
  }
}
