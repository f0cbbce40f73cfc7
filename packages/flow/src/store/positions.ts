import type { SharedStore } from '../endpoints/endpoint';
import type { EndpointSettings } from '../endpoints/endpoint-settings';
import { parseQueueUrl } from './queue-url';
import { Store } from './store';

/** No URL can name it. */
const OWN_SYSTEM = '_positions';

/** How far inputs have come. */
export interface Positions {
  readonly store: SharedStore;
  read(key: string): string | undefined;
  write(key: string, value: string): void;
  close(): void;
}

/** Kept in the system of the output if that is a queue, so that a position commits with its messages. */
export function openPositions(output: EndpointSettings | undefined): Positions {
  const store = Store.of(parseQueueUrl(output?.url ?? '')?.system ?? OWN_SYSTEM);
  let closed = false;
  return {
    store,
    read: (key) => store.all<{ value: string }>('SELECT value FROM positions WHERE key = ?', key)[0]?.value,
    write: (key, value) => void store.transaction(() => store.run('REPLACE INTO positions VALUES (?, ?)', key, value)),
    close(): void {
      if (!closed) store.release();
      closed = true;
    },
  };
}
