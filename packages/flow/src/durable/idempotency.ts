import { createHash } from 'node:crypto';
import { type ProcContext, type RequestOf, type ResponseOf, type ServiceDefinition, ServiceError } from '@prosa/core';
import { isTvfClass, maskedProperties, type Tvf, TypedTvf } from '@prosa/tvf';
import { reasonOf } from '../reason';
import { isAlive, Owner } from '../store/owner';
import type { IdempotencySettings } from './durable-settings';
import { fromMessage, toMessage, Vault } from './vault';

/** Milliseconds between two looks at a request that another replica runs, and between two removals of old keys. */
const [POLL, SWEEP] = [25, 250];
const SWEPT_AT_ONCE = 5000;
/** The tags of an entry. */
const [REQUEST_DIGEST, RESPONSE] = [1, 2];

/** What to do for a key. */
export interface IdempotentWork<Response> {
  /** Called for the first request with the key, and never again. */
  run(): Response | PromiseLike<Response>;
  /**
   * Called for a repeat if `run` has begun and left no answer, because it threw or its process died. What it gives becomes
   * the answer. It may be cut short too, and then called again. Without it, the repeat fails as `internal`, delivered.
   */
  recover?(): Response | PromiseLike<Response>;
}

interface Row {
  readonly owner: string | null;
  readonly payload: ArrayBuffer;
}

interface Request {
  readonly id: string;
  readonly service: ServiceDefinition;
  readonly digest: Buffer;
}

const sha256 = (bytes: string | Uint8Array): Buffer => createHash('sha256').update(bytes).digest();

/** Gives each key one answer, across restarts. Make one in a processor's `onStart`, and close it in `onStop`. */
export class Idempotency {
  private readonly vault: Vault;
  private readonly owner: Owner;
  private readonly running = new Map<string, Promise<Tvf>>();
  private readonly sweeper: NodeJS.Timeout;

  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: IdempotencySettings,
  ) {
    this.vault = new Vault(ctx, settings, 'SELECT payload FROM answers WHERE name = ? ORDER BY expires LIMIT 1');
    this.owner = new Owner(this.vault.store);
    this.sweeper = setInterval(() => this.sweep(), SWEEP).unref();
  }

  /**
   * Gives the first answer for the key, once that is on disk. A repeat that comes meanwhile joins the first request. The
   * same key with another request is a `protocol` error.
   */
  once<S extends ServiceDefinition>(
    service: S,
    key: string,
    data: RequestOf<S>,
    work: IdempotentWork<ResponseOf<S>>,
  ): Promise<ResponseOf<S>> {
    const { vault, running } = this;
    return vault.during(async () => {
      const request = this.requestOf(service, key, data);
      // Which of two different requests owns the key is for the store to say.
      const same = request.id + request.digest.toString('base64');
      const response = running.get(same) ?? this.answer(request, work).finally(() => running.delete(same));
      running.set(same, response);
      return fromMessage(service.response, await response) as ResponseOf<S>;
    });
  }

  /** Replaces the answer that `once` has given for this key and request, as when a payment is reversed. */
  amend<S extends ServiceDefinition>(
    service: S,
    key: string,
    data: RequestOf<S>,
    response: ResponseOf<S>,
  ): Promise<void> {
    return this.vault.during(async () => {
      await this.keep(this.requestOf(service, key, data), response);
    });
  }

  /** Waits for the requests that run. */
  close(): Promise<void> {
    clearInterval(this.sweeper);
    return this.vault.close(() => this.owner.close());
  }

  private requestOf(service: ServiceDefinition, key: string, data: unknown): Request {
    const { vault, settings } = this;
    if (typeof key !== 'string' || key === '') throw new TypeError('An idempotency key is a text that is not empty');
    const message = toMessage(service.request, data);
    // The digest of a card number is as good as the number: there are few to try.
    vault.admit(message, service.request, `The request for ${service.name}`);
    if (settings.key === undefined && !isTvfClass(service.response) && maskedProperties(service.response).length > 0)
      vault.refuse(`The response of ${service.name}`);
    const id = sha256(JSON.stringify([vault.name, service.name, key])).toString('base64', 0, 18);
    return { id, service, digest: sha256(new TypedTvf().putBuffer(1, message).serialize()) };
  }

  private async answer(request: Request, work: IdempotentWork<unknown>): Promise<Tvf> {
    const { name } = request.service;
    const giveUpAt = performance.now() + this.settings.timeout;
    for (;;) {
      const row = await this.vault.commit(() => this.begin(request));
      if (row === undefined) return this.settle(request, () => work.run());
      const entry = this.vault.unpack(row.payload, request.id);
      if (!request.digest.equals(entry.getBytes(REQUEST_DIGEST)))
        throw new ServiceError('protocol', `This key belongs to another request for ${name}`);
      if (entry.contains(RESPONSE)) return entry.getBuffer(RESPONSE);
      // If it is ours, it has ended, and only the note of that has failed.
      if (row.owner === null || row.owner === this.owner.id || !isAlive(this.vault.store, row.owner)) {
        if (work.recover === undefined)
          throw inDoubt('internal', `An earlier request for ${name} with this key left no answer`);
        if (await this.vault.commit(() => this.takeOver(request, row)))
          return this.settle(request, () => work.recover?.());
      } else if (performance.now() > giveUpAt) {
        throw inDoubt('timeout', `An earlier request for ${name} with this key is still running elsewhere`);
      }
      await new Promise((resolve) => setTimeout(resolve, POLL));
    }
  }

  /** Gives the row if the key is known, and otherwise notes that its request begins. */
  private begin({ id, digest }: Request): Row | undefined {
    const { vault } = this;
    const payload = vault.pack(new TypedTvf().putBytes(REQUEST_DIGEST, digest), id);
    const { changes } = vault.store.run(
      'INSERT OR IGNORE INTO answers VALUES (?, ?, ?, ?, ?)',
      id,
      vault.name,
      this.expires(),
      this.owner.id,
      payload,
    );
    return changes > 0 ? undefined : vault.store.all<Row>('SELECT owner, payload FROM answers WHERE id = ?', id)[0];
  }

  /** False if another has changed the row since it was read. */
  private takeOver({ id }: Request, { owner, payload }: Row): boolean {
    const sql = 'UPDATE answers SET owner = ? WHERE id = ? AND owner IS ? AND payload = ?';
    return this.vault.store.run(sql, this.owner.id, id, owner, Buffer.from(payload)).changes > 0;
  }

  private async settle(request: Request, work: () => unknown): Promise<Tvf> {
    const { vault } = this;
    try {
      return await this.keep(request, await work());
    } catch (error) {
      await vault
        .commit(() => vault.store.run('UPDATE answers SET owner = NULL WHERE id = ?', request.id))
        .catch(() => undefined);
      throw error;
    }
  }

  private async keep({ id, service, digest }: Request, value: unknown): Promise<Tvf> {
    const { vault } = this;
    const response = toMessage(service.response, value);
    vault.admit(response, service.response, `The response of ${service.name}`);
    const payload = vault.pack(new TypedTvf().putBytes(REQUEST_DIGEST, digest).putBuffer(RESPONSE, response), id);
    const sql = 'UPDATE answers SET expires = ?, owner = NULL, payload = ? WHERE id = ?';
    await vault.commit(() => vault.store.run(sql, this.expires(), payload, id));
    return response;
  }

  private expires(): number {
    return Date.now() + Math.ceil(this.settings.keep);
  }

  /** A request that still runs keeps its key, however old. */
  private sweep(): void {
    const { store, name } = this.vault;
    try {
      const sql = 'SELECT id, owner FROM answers WHERE name = ? AND expires < ? LIMIT ?';
      const due = (): { id: string; owner: string | null }[] => store.all(sql, name, Date.now(), SWEPT_AT_ONCE);
      if (store.all(sql, name, Date.now(), 1).length === 0) return;
      store.transaction(() => {
        const ids = due().flatMap(({ id, owner }) => (owner !== null && isAlive(store, owner) ? [] : id));
        store.run('DELETE FROM answers WHERE id IN (SELECT value FROM json_each(?))', JSON.stringify(ids));
      }, false);
    } catch (error) {
      this.ctx.logger.warn(`${this.settings.url} cannot remove its old keys: ${reasonOf(error)}`);
    }
  }
}

function inDoubt(kind: 'internal' | 'timeout', text: string): ServiceError {
  return new ServiceError(kind, text, { delivered: true });
}
