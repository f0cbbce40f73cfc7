import { availableParallelism } from 'node:os';
import { ConfigError } from '../config/config-error';
import type { AppConfig, InstanceConfig } from '../config/load-config';

/** Every two threads have a channel, so their number grows with the square of this. */
export const MOST_WORKERS = 128;

/** How many workers each threaded instance gets. */
export function countWorkers(config: AppConfig): Map<InstanceConfig, number> {
  const counts = new Map<InstanceConfig, number>();
  let total = 0;
  for (const instance of config.instances) {
    const { threads } = instance.createSettings();
    const count = threads === 'auto' ? (config.app.workerThreads ?? Math.min(availableParallelism(), 16)) : threads;
    if (count > 0) counts.set(instance, count);
    if ((total += count) > MOST_WORKERS) {
      const message = `makes more than ${MOST_WORKERS} worker threads in all. Use fewer: more than the cores gains nothing.`;
      throw new ConfigError([{ key: `${instance.name}.threads`, message }]);
    }
  }
  if (total > 0) checkPortable(config.snapshot);
  return counts;
}

function checkPortable(snapshot: unknown): void {
  try {
    structuredClone(snapshot);
  } catch {
    const message = 'holds a value, such as a function, that cannot reach a worker thread. Make it a provider.';
    throw new ConfigError([{ source: 'config object', message }]);
  }
}
