import type { ProcContext } from '@prosa/core';
import { pauseOrWake } from '../pause';
import { reasonOf } from '../reason';
import type { OutboxSettings } from './durable-settings';
import type { Vault } from './vault';

/** Milliseconds after which it looks for what another replica has scheduled. */
const POLL = 1000;

interface Due {
  readonly id: number;
  readonly service: string;
  readonly since: number;
  readonly attempts: number;
  readonly payload: ArrayBuffer;
}

/** Sends the requests of an outbox as they fall due. */
export class OutboxSender {
  private readonly sending = new Set<Promise<void>>();
  private readonly wakers = new Set<() => void>();
  /** The earliest time that it has heard of since it last looked. */
  private earliest = Infinity;
  private sleepsUntil = 0;
  private readonly began = performance.now();

  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: OutboxSettings,
    private readonly vault: Vault,
  ) {}

  expect(due: number): void {
    this.earliest = Math.min(this.earliest, due);
    if (due < this.sleepsUntil) for (const wake of this.wakers) wake();
  }

  /** It ends once the requests in flight have. */
  async run(stopping: AbortSignal): Promise<void> {
    while (!stopping.aborted) {
      this.earliest = Infinity;
      const next = await this.sendDue(stopping).catch((error: unknown) => {
        this.ctx.logger.error(`${this.settings.url} cannot send: ${reasonOf(error)}`);
        return Infinity;
      });
      this.sleepsUntil = Math.min(next, this.earliest, Date.now() + POLL);
      await pauseOrWake(this.sleepsUntil - Date.now(), [stopping], this.wakers);
    }
    await Promise.all(this.sending);
  }

  /** Gives the time at which to look again. */
  private async sendDue(stopping: AbortSignal): Promise<number> {
    const { vault, settings, sending } = this;
    const room = settings.maxConcurrentsSend - sending.size;
    if (room === 0) return Infinity;
    const [first] = vault.store.all<{ due: number }>(
      'SELECT due FROM outbox WHERE name = ? AND due IS NOT NULL ORDER BY due LIMIT 1',
      vault.name,
    );
    if (first === undefined || first.due > Date.now()) return first?.due ?? Infinity;
    for (const entry of await vault.commit(() => (stopping.aborted ? [] : this.claim(room)))) {
      const attempt = this.send(entry)
        .catch((error: unknown) =>
          this.ctx.logger.error(`${settings.url} cannot note an outcome, and will send again: ${reasonOf(error)}`),
        )
        .then(() => {
          sending.delete(attempt);
          this.expect(0);
        });
      sending.add(attempt);
    }
    return 0;
  }

  /** The attempt is counted before it is made, so that no cancel succeeds afterwards, whatever crashes. */
  private claim(most: number): Due[] {
    const { store, name } = this.vault;
    const sql =
      'SELECT id, service, since, attempts + 1 AS attempts, payload FROM outbox WHERE name = ? AND due <= ? ORDER BY due LIMIT ?';
    const entries = store.all<Due>(sql, name, Date.now(), most);
    for (const { id, attempts } of entries)
      store.run(
        'UPDATE outbox SET attempts = ?, due = ? WHERE id = ?',
        attempts,
        this.retryAt(attempts) + this.settings.timeout,
        id,
      );
    return entries;
  }

  private async send(entry: Due): Promise<void> {
    const { ctx, settings, vault } = this;
    const { id, service, payload } = entry;
    try {
      await ctx.request(service, vault.unpack(payload, service).getBuffer(1), { timeout: settings.timeout });
    } catch (error) {
      return this.postpone(entry, reasonOf(error));
    }
    await vault.commit(() => vault.store.run('DELETE FROM outbox WHERE id = ?', id));
  }

  private async postpone({ id, service, since, attempts }: Due, reason: string): Promise<void> {
    const { ctx, settings, vault } = this;
    // After a long stop all has expired, and the first attempts meet links that are not up yet.
    const hasTried = performance.now() - this.began >= Math.min(settings.expiry, 10 * settings.maxRetryDelay);
    const due = hasTried && Date.now() - since >= settings.expiry ? null : this.retryAt(attempts);
    const { changes } = await vault.commit(() =>
      vault.store.run('UPDATE outbox SET due = ?, error = ? WHERE id = ?', due, reason, id),
    );
    if (changes === 0) return;
    const what = `Request ${id} of ${settings.url}, for ${service},`;
    if (due === null) ctx.logger.error(`${what} is parked after ${attempts} attempts, and needs a person: ${reason}`);
    else ctx.logger.log(attempts === 1 ? 'warn' : 'debug', `${what} will go again: ${reason}`);
  }

  private retryAt(attempts: number): number {
    const { retryDelay, maxRetryDelay } = this.settings;
    return Date.now() + Math.ceil(Math.min(retryDelay * 2 ** (attempts - 1), maxRetryDelay));
  }
}
