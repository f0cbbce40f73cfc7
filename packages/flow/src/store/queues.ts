import { type Attributes, bytesOf, type FlowMessage, withMid } from '../message';
import type { Store } from './store';

/** Bytes in one batch, unless its one message is larger. */
const BATCH_BYTES = 16 * 2 ** 20;
/** Milliseconds for which an expired request is kept, so that its requester can see that nobody had it. */
const GRACE = 60_000;
const LISTED = '(SELECT value FROM json_each(?))';
const UNCLAIMED = 'id NOT IN (SELECT id FROM claims)';

/** A message with its place in the store. */
export interface Stored extends FlowMessage {
  readonly id: number;
}

/** Which messages of a queue an input takes. */
export interface Filter {
  readonly queue: string;
  readonly withClaimed?: boolean;
  readonly select?: readonly string[];
}

export interface QueueStatistics {
  readonly queue: string;
  readonly depth: number;
  readonly claimed: number;
  readonly bytes: number;
  readonly oldest: string | null;
}

/** The statements on the queues of one store. Callers choose the transactions. */
export class Queues {
  constructor(readonly store: Store) {}

  /** A message with a `REPLY_ID` and no `REPLY_TO` is the reply to the request of that id. */
  put(queue: string, message: FlowMessage, expires: number | null = null): number {
    const { attributes } = withMid(message);
    const answers = attributes.REPLY_TO === undefined ? (attributes.REPLY_ID ?? null) : null;
    const sql = 'INSERT INTO messages (queue, created, expires, answers, attributes, body) VALUES (?, ?, ?, ?, ?, ?)';
    return Number(
      this.store.run(sql, queue, Date.now(), expires, answers, JSON.stringify(attributes), bytesOf(message))
        .lastInsertRowid,
    );
  }

  /** It counts no further than the capacity. */
  isFull(queue: string, capacity: number | undefined): boolean {
    const sql = 'SELECT 1 FROM messages WHERE queue = ? AND (expires IS NULL OR expires > ?) LIMIT 1 OFFSET ?';
    return capacity !== undefined && this.store.all(sql, queue, Date.now(), capacity - 1).length > 0;
  }

  /** The ids of the first messages after one. */
  find({ queue, withClaimed, select }: Filter, max: number, after = 0): number[] {
    const selected = `AND (attributes ->> 'MID' IN ${LISTED} OR attributes ->> 'CID' IN ${LISTED})`;
    const rows = this.store.all<{ id: number; size: number }>(
      `SELECT id, length(body) AS size FROM messages WHERE queue = ? AND id > ? AND (expires IS NULL OR expires > ?)
       ${withClaimed ? '' : `AND ${UNCLAIMED}`} ${select ? selected : ''} ORDER BY id LIMIT ?`,
      ...[queue, after, Date.now(), ...(select ? Array<string>(2).fill(JSON.stringify(select)) : []), max],
    );
    let bytes = 0;
    return rows.filter(({ size }, index) => (bytes += size) <= BATCH_BYTES || index === 0).map(({ id }) => id);
  }

  read(ids: readonly number[]): Stored[] {
    const sql = `SELECT id, attributes, body FROM messages WHERE id IN ${LISTED} ORDER BY id`;
    return this.store
      .all<{ id: number; attributes: string; body: ArrayBuffer }>(sql, JSON.stringify(ids))
      .map(({ id, attributes, body }) => ({
        id,
        attributes: JSON.parse(attributes) as Attributes,
        body: Buffer.from(body),
      }));
  }

  claim(ids: readonly number[], owner: string): Stored[] {
    const messages = this.read(ids);
    this.store.run('INSERT INTO claims SELECT value, ? FROM json_each(?)', owner, JSON.stringify(ids));
    // A claim may be given back, and the requester must still hear that its request may have run.
    const requests = messages.flatMap(({ id, attributes }) => (attributes.REPLY_TO === undefined ? [] : id));
    if (requests.length > 0)
      this.store.run(`UPDATE messages SET seen = 1 WHERE id IN ${LISTED}`, JSON.stringify(requests));
    return messages;
  }

  /** It throws unless the owner still has every claim, which undoes the transaction. */
  acknowledge(ids: readonly number[], owner: string): void {
    const { changes } = this.store.run(
      `DELETE FROM claims WHERE owner = ? AND id IN ${LISTED}`,
      owner,
      JSON.stringify(ids),
    );
    if (changes !== ids.length) throw new Error('another consumer has taken over its messages');
    this.remove(ids);
  }

  remove(ids: readonly number[]): void {
    this.store.run(`DELETE FROM messages WHERE id IN ${LISTED}`, JSON.stringify(ids));
  }

  /** Takes a request back. False if a consumer has had it. */
  withdraw(id: number): boolean {
    if (this.store.run('DELETE FROM messages WHERE id = ? AND seen = 0', id).changes > 0) return true;
    this.store.run(
      'UPDATE messages SET expires = min(coalesce(expires, ?), ?) WHERE id = ?',
      Date.now(),
      Date.now(),
      id,
    );
    return false;
  }

  /** The ids of the replies to these requests. */
  repliesTo(queue: string, requests: readonly string[]): number[] {
    const sql = `SELECT id FROM messages INDEXED BY messages_by_request WHERE answers IN ${LISTED} AND queue = ? AND ${UNCLAIMED}`;
    return this.store.all<{ id: number }>(sql, JSON.stringify(requests), queue).map(({ id }) => id);
  }

  /** Removes the requests and replies whose time has ended. */
  removeExpired(): void {
    const before = Date.now() - GRACE;
    const expired = `FROM messages WHERE expires < ? AND ${UNCLAIMED}`;
    if (this.store.all(`SELECT id ${expired} LIMIT 1`, before).length === 0) return;
    this.store.transaction(() => this.store.run(`DELETE ${expired}`, before), false);
  }

  /** Of one queue, or with an empty name of all that hold a message. */
  statistics(queue: string): QueueStatistics[] {
    const rows = this.store.all<QueueStatistics>(
      `SELECT queue, count(*) AS depth, count(owner) AS claimed, sum(length(body)) AS bytes,
         strftime('%Y-%m-%dT%H:%M:%fZ', min(created) / 1000.0, 'unixepoch') AS oldest
       FROM messages LEFT JOIN claims USING (id) WHERE ? IN ('', queue) AND (expires IS NULL OR expires > ?) GROUP BY queue`,
      queue,
      Date.now(),
    );
    return rows.length > 0 || queue === '' ? rows : [{ queue, depth: 0, claimed: 0, bytes: 0, oldest: null }];
  }

  /** From the index alone, which is far quicker. It counts requests that have just expired too. */
  depths(): { queue: string; depth: number }[] {
    return this.store.all('SELECT queue, count(*) AS depth FROM messages GROUP BY queue');
  }

  subscribe(topic: string, name: string): void {
    this.store.run('INSERT OR IGNORE INTO subscriptions VALUES (?, ?)', topic, name);
  }

  unsubscribe(topic: string, name: string): void {
    this.store.run('DELETE FROM subscriptions WHERE topic = ? AND name = ?', topic, name);
  }

  /** The queues of a topic's subscriptions. */
  subscribersOf(topic: string): string[] {
    const rows = this.store.all<{ name: string }>('SELECT name FROM subscriptions WHERE topic = ?', topic);
    return rows.map(({ name }) => subscriptionQueue(topic, name));
  }
}

export function subscriptionQueue(topic: string, name: string): string {
  return `${topic}@${name}`;
}
