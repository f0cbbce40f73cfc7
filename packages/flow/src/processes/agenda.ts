import { stringifyJson } from '../formats/json-writer';
import type { FlowMessage } from '../message';
import type { Queues, Stored } from '../store/queues';
import { disclose, enclose, type Entry, midOf, readInstance, type Saved } from './documents';

/** Marks, in the queue of what is due, a message for which no instance has waited. */
export const UNMATCHED = 'PROCESS_UNMATCHED';
/** Entries that fall due in one transaction. */
const MOST_AT_ONCE = 100;
/** One that `extract` holds is passed over. */
const FREE = 'id NOT IN (SELECT id FROM claims)';

/**
 * The instances of one input queue, in three queues beside it: those that are due, those that wait, and the messages that
 * came before anyone waited for them. The table `agenda` gives the key and the time of the last two kinds.
 */
export class Agenda {
  readonly ready: string;
  private readonly waiting: string;
  private readonly early: string;

  constructor(
    private readonly queues: Queues,
    private readonly input: string,
  ) {
    this.ready = `${input}.READY`;
    this.waiting = `${input}.WAITING`;
    this.early = `${input}.EARLY`;
  }

  /** In the caller's transaction. An instance and its message meet here, whichever comes first. */
  add(entry: Entry): void {
    const { key, after } = entry;
    if ('early' in entry) {
      const waiter = this.takeFirst(this.waiting, key);
      if (waiter === undefined) this.hold(this.early, disclose(entry.early), key, after);
      else this.makeReady({ ...readInstance(waiter), message: entry.early });
      return;
    }
    const early = this.takeFirst(this.early, key);
    if (early !== undefined || (key === undefined && !after))
      this.makeReady({ ...entry.instance, message: early ? enclose(early) : entry.instance.message });
    else this.hold(this.waiting, messageOf(entry.instance), key, after);
  }

  /**
   * Moves on what is due. Time goes no further than the oldest message that is still to be handled: it may be the very one
   * that an instance waits for, or that leads to the wait.
   */
  advance(): void {
    const { queues, input, ready, waiting, early } = this;
    const { store } = queues;
    const oldest = (queue: string): number =>
      store.all<{ created: number }>('SELECT created FROM messages WHERE queue = ? ORDER BY id LIMIT 1', queue)[0]
        ?.created ?? Infinity;
    const due = (queue: string, ...behind: string[]): { id: number }[] =>
      store.all(
        `SELECT id FROM agenda WHERE queue = ? AND due <= ? AND ${FREE} ORDER BY due LIMIT ${MOST_AT_ONCE}`,
        queue,
        Math.min(Date.now(), ...behind.map(oldest)),
      );
    if (due(waiting, input).length === 0 && due(early, input, ready).length === 0) return;
    store.transaction(() => {
      for (const message of due(waiting, input).flatMap(({ id }) => this.take(id))) {
        const instance = readInstance(message);
        this.makeReady({ ...instance, activity: instance.onTimeout ?? instance.activity });
      }
      for (const { attributes, body } of due(early, input, ready).flatMap(({ id }) => this.take(id)))
        queues.put(ready, { attributes: { ...attributes, [UNMATCHED]: 'true' }, body });
    }, false);
  }

  private makeReady(instance: Saved): void {
    this.queues.put(this.ready, messageOf({ ...instance, onTimeout: undefined }));
  }

  private hold(queue: string, message: FlowMessage, key: string | undefined, after: number | undefined): void {
    const due = after === undefined ? null : Date.now() + after;
    this.queues.store.run(
      'INSERT INTO agenda VALUES (?, ?, ?, ?)',
      this.queues.put(queue, message),
      queue,
      key ?? null,
      due,
    );
  }

  private takeFirst(queue: string, key: string | undefined): Stored | undefined {
    if (key === undefined) return undefined;
    const sql = `SELECT id FROM agenda JOIN messages USING (id) WHERE agenda.queue = ? AND key = ? AND ${FREE} ORDER BY id LIMIT 1`;
    return this.queues.store.all<{ id: number }>(sql, queue, key).flatMap(({ id }) => this.take(id))[0];
  }

  /** None if it has been extracted. */
  private take(id: number): Stored[] {
    const messages = this.queues.read([id]);
    this.queues.remove([id]);
    this.queues.store.run('DELETE FROM agenda WHERE id = ?', id);
    return messages;
  }
}

/** With its id as `CID`, by which `extract` finds it. */
function messageOf(instance: Saved): FlowMessage {
  const attributes = { MID: midOf(instance), CID: instance.id, TYPE: 'process-instance', FMT: 'JSON' };
  return { attributes, body: stringifyJson(instance) };
}
