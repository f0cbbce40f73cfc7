import type { Store } from './store';

interface Group {
  readonly works: (() => unknown)[];
  readonly results: Promise<unknown[]>;
}

const gathering = new WeakMap<Store, Group>();

/**
 * Runs `work` in one transaction with all else that is asked of the store in this turn, so that they share a sync of the
 * disk. It resolves once that is durable. If one throws, all are undone and rejected.
 */
export function commitInGroup<T>(store: Store, work: () => T): Promise<T> {
  const group = gathering.get(store) ?? gather(store);
  const index = group.works.push(work) - 1;
  return group.results.then((results) => results[index] as T);
}

function gather(store: Store): Group {
  const works: Group['works'] = [];
  const results = new Promise((resolve) => setImmediate(resolve)).then(() => {
    gathering.delete(store);
    return store.transaction(() => works.map((work) => work()));
  });
  const group = { works, results };
  gathering.set(store, group);
  return group;
}
