import type { TopicView } from '@prosa/builtins/internal';
import type { Logger } from '@prosa/core';
import { Queues } from '../../store/queues';
import { Store } from '../../store/store';

/** Counting holds the main loop, so the page waits this many times as long as a count took before it gets the next. */
const REST = 100;

/** The depths of the embedded queues of jobs, and of the other systems that the application has open. */
export class Topics {
  private last: TopicView[] = [];
  private nextAt = 0;

  constructor(private readonly logger: Logger) {}

  /** A queue that holds nothing does not exist. */
  read(): TopicView[] {
    const systems = new Set([...(Store.exists('jobs') ? ['jobs'] : []), ...Store.openSystems()]);
    return [...systems].sort().flatMap((system) => {
      const store = Store.of(system);
      try {
        return new Queues(store).depths().map(({ queue, depth }) => ({ name: `shm://${system}/${queue}`, depth }));
      } finally {
        store.release();
      }
    });
  }

  recent(): TopicView[] {
    const began = performance.now();
    if (began < this.nextAt) return this.last;
    try {
      this.last = this.read();
    } catch (error) {
      this.logger.debug('Cannot count the queues', { error });
    }
    this.nextAt = began + REST * (performance.now() - began);
    return this.last;
  }
}
