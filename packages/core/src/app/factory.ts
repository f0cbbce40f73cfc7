import type { Class } from '../class';
import { unlessInWorker } from '../threads/worker-guard';
import type { Application } from './application';
import { makePlan, processSources, rootModule } from './plan';
import { ProsaApp } from './prosa-app';
import { runMain } from './run-main';

export interface CreateOptions {
  /** A file, a folder, or the configuration itself. Default: `prosa.yml`, if it exists. */
  config?: string | object;
  /** Takes the place of the configuration's `name`. */
  name?: string;
  /** The file that worker threads load the module from. Default: the one in which `@Module` decorated it. */
  moduleFile?: string;
}

export interface RunOptions extends Pick<CreateOptions, 'moduleFile'> {
  /** The flags. Default: the process's own. */
  args?: readonly string[];
}

/** Makes applications from modules. */
export const ProsaFactory = {
  /** Wires an application and validates its configuration. It creates the singletons, and starts nothing. */
  async create(module: Class, options: CreateOptions = {}): Promise<Application> {
    return unlessInWorker(() => {
      const plan = makePlan(
        [rootModule(module, options.moduleFile)],
        processSources(options.config, { name: options.name }),
      );
      return new ProsaApp(plan).init();
    });
  },

  /**
   * A whole `main`: reads the flags, starts the application, stops it on a signal or when no processor is alive, and
   * ends the process. The exit code is 0 when done, 1 after a failure, and 2 for wrong flags or configuration.
   */
  async run(module: Class, options: RunOptions = {}): Promise<void> {
    await unlessInWorker(() => runMain([rootModule(module, options.moduleFile)], options.args));
  },
};
