import type { ProcContext, RequestOf, ServiceDefinition } from '@prosa/core';
import { type Tvf, TypedTvf } from '@prosa/tvf';
import type { OutboxSettings } from './durable-settings';
import { OutboxSender } from './outbox-sender';
import { fromMessage, toMessage, Vault } from './vault';

/** A request that was not answered before its expiry. */
export interface ParkedRequest {
  readonly id: number;
  readonly service: string;
  /** Unmasked. */
  readonly data: Tvf;
  readonly attempts: number;
  /** Of the last attempt. */
  readonly error: string;
}

/**
 * Requests that are sent after a delay unless cancelled, and then repeated until answered, across restarts. Make one in a
 * processor's `onStart`, and close it in `onStop`.
 */
export class Outbox {
  private readonly vault: Vault;
  private readonly sender: OutboxSender;
  private readonly stopping = new AbortController();
  private readonly stopCounting: () => void;

  constructor(ctx: ProcContext, settings: OutboxSettings) {
    this.vault = new Vault(ctx, settings, 'SELECT payload FROM outbox WHERE +name = ? ORDER BY id LIMIT 1');
    this.sender = new OutboxSender(ctx, settings, this.vault);
    const gauge = ctx.meter.createObservableGauge('prosa_outbox_requests', { description: 'Requests in an outbox' });
    const count: Parameters<typeof gauge.addCallback>[0] = (result) => {
      for (const [state, value] of Object.entries(this.counts()))
        result.observe(value, { outbox: settings.url, state });
    };
    gauge.addCallback(count);
    this.stopCounting = (): void => gauge.removeCallback(count);
    const { parked } = this.counts();
    if (parked > 0) ctx.logger.error(`${settings.url} has ${parked} parked requests, which need a person`);
    ctx.shutdown$.subscribe(() => this.stopping.abort());
    void this.vault.during(() => this.sender.run(this.stopping.signal));
  }

  /** Resolves to the request's id once it is on disk. `delay` is in milliseconds, 0 by default. */
  schedule<S extends ServiceDefinition>(
    service: S,
    data: RequestOf<S>,
    { delay = 0 }: { delay?: number } = {},
  ): Promise<number> {
    const { vault } = this;
    return vault.during(async () => {
      if (!service.idempotent)
        throw new TypeError(
          'An outbox repeats its requests, so it takes only a service that is defined with { idempotent: true }',
        );
      if (!(delay >= 0 && Number.isFinite(delay)))
        throw new RangeError(`The delay must be milliseconds from 0, not ${delay}`);
      const message = toMessage(service.request, data);
      // Now, and not when the provider refuses it for a day.
      fromMessage(service.request, message);
      vault.admit(message, service.request, `The request for ${service.name}`);
      const payload = vault.pack(new TypedTvf().putBuffer(1, message), service.name);
      const due = Date.now() + Math.ceil(delay);
      const sql = 'INSERT INTO outbox (name, service, since, due, payload) VALUES (?, ?, ?, ?, ?)';
      const { lastInsertRowid } = await vault.commit(() =>
        vault.store.run(sql, vault.name, service.name, due, due, payload),
      );
      this.sender.expect(due);
      return Number(lastInsertRowid);
    });
  }

  /** True, once that is on disk, if the request was never sent and never will be. False once sending has begun. */
  cancel(id: number): Promise<boolean> {
    return this.change('DELETE FROM outbox WHERE attempts = 0', id);
  }

  /** Those that are still to be answered, and those that are parked. */
  counts(): { waiting: number; parked: number } {
    const sql = 'SELECT count(due) AS waiting, count(*) - count(due) AS parked FROM outbox WHERE name = ?';
    return { waiting: 0, parked: 0, ...this.vault.store.all<object>(sql, this.vault.name)[0] };
  }

  /** The oldest first. */
  parked(limit = 100): ParkedRequest[] {
    const { vault } = this;
    const sql =
      'SELECT id, service, attempts, error, payload FROM outbox WHERE name = ? AND due IS NULL ORDER BY id LIMIT ?';
    const rows = vault.store.all<Omit<ParkedRequest, 'data'> & { payload: ArrayBuffer }>(sql, vault.name, limit);
    return rows.map(({ payload, ...row }) => ({ ...row, data: vault.unpack(payload, row.service).getBuffer(1) }));
  }

  /** Sends a parked request again, with a new expiry. False if it is not parked. */
  resume(id: number): Promise<boolean> {
    const now = Date.now();
    return this.change('UPDATE outbox SET since = ?, due = ? WHERE due IS NULL', id, now, now).finally(() =>
      this.sender.expect(now),
    );
  }

  /** Forgets a parked request. False if it is not parked. */
  discard(id: number): Promise<boolean> {
    return this.change('DELETE FROM outbox WHERE due IS NULL', id);
  }

  /** Waits for the requests in flight. The others stay for the next run. */
  close(): Promise<void> {
    this.stopping.abort();
    return this.vault.close(this.stopCounting);
  }

  private change(sql: string, id: number, ...values: number[]): Promise<boolean> {
    const { vault } = this;
    return vault.during(async () => {
      // A value that cannot be bound would undo the whole group.
      if (!Number.isSafeInteger(id)) throw new TypeError('The id must be one that schedule has resolved to');
      return vault.commit(
        () => vault.store.run(`${sql} AND id = ? AND name = ?`, ...values, id, vault.name).changes > 0,
      );
    });
  }
}
