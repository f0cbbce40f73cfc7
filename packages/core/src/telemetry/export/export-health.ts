import type { Logger } from '../logs/logger';
import type { Signal } from '../otlp-output';

/** Warns once when exports start to fail, however many fail after that, and says when they all work again. */
export class ExportHealth {
  private readonly failing = new Set<Signal | 'shutdown'>();

  constructor(private readonly logger: Logger) {}

  failed(what: Signal | 'shutdown', message: string): void {
    const first = this.failing.size === 0;
    this.failing.add(what);
    if (first) this.logger.warn(`${message}. Telemetry is being dropped.`);
  }

  succeeded(signal: Signal): void {
    if (this.failing.delete(signal) && this.failing.size === 0) this.logger.info('Telemetry is being exported again');
  }
}
