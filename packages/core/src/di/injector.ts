import type { Class } from '../class';

/** Makes the parts that a processor chooses while it runs. Inject it into a processor or an adaptor. */
export abstract class Injector {
  /**
   * A new instance, which may inject whatever the processor may. It is disposed when the run ends. It rejects with a
   * `WiringError` if a parameter cannot be had.
   */
  abstract create<T extends object>(type: Class<T>): Promise<T>;
}
