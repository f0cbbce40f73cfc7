import { BroadcastChannel, isMainThread } from 'node:worker_threads';
import { Module, Proc, type ProcContext, type RequestOf, type ServiceDefinition } from '@prosa/core';
import { Router, RouterSettings, type Schedule } from '../router';
import { SwitchModule } from '../switch-module';

// Each message from the parent ends the workers, in the middle of whatever they do.
const workers = new BroadcastChannel('kill').unref();
if (isMainThread) process.on('message', () => workers.postMessage('now'));
else workers.onmessage = (): never => process.exit(1);

/** What a switch does with no outbox: it keeps its timers in memory, and sends once. */
class Timers implements Schedule {
  private readonly timers = new Map<number, NodeJS.Timeout>();
  private lastId = 0;

  constructor(private readonly ctx: ProcContext) {}

  schedule<S extends ServiceDefinition>(service: S, data: RequestOf<S>, { delay = 0 } = {}): Promise<number> {
    const id = ++this.lastId;
    const send = (): void => {
      this.timers.delete(id);
      this.ctx.request(service, data).catch((error: unknown) => this.ctx.logger.warn(error));
    };
    this.timers.set(id, setTimeout(send, delay));
    return Promise.resolve(id);
  }

  cancel(id: number): Promise<boolean> {
    clearTimeout(this.timers.get(id));
    return Promise.resolve(this.timers.delete(id));
  }

  close(): Promise<void> {
    for (const timer of this.timers.values()) clearTimeout(timer);
    return Promise.resolve();
  }
}

@Proc({ name: 'router-without-outbox', settings: RouterSettings })
class RouterWithoutOutbox extends Router {
  protected override openOutbox(): Schedule {
    return new Timers(this.ctx);
  }
}

@Module({ imports: [SwitchModule], providers: [RouterWithoutOutbox] })
export class TrialModule {}
