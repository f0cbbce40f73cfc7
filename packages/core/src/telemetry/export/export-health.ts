import type { Logger } from '../logs/logger';
import type { Signal } from '../otlp-output';

/** Warns once when exports start to fail, however many fail after that, and says when they all work again. */
export class ExportHealth {
  private readonly failing = new Set<Signal | 'shutdown'>();
  private readonly warnedOf = new Set<Signal>();

  constructor(private readonly logger: Logger) {}

  failed(what: Signal | 'shutdown', message: string): void {
    const first = this.failing.size === 0;
    this.failing.add(what);
    if (first) this.logger.warn(`${message}. Telemetry is being dropped.`);
  }

  /** Only the first is logged: a collector may repeat its warning with each batch. */
  warned(signal: Signal, message: string): void {
    if (this.warnedOf.has(signal)) return;
    this.warnedOf.add(signal);
    this.logger.warn(message);
  }

  succeeded(signal: Signal): void {
    if (this.failing.delete(signal) && this.failing.size === 0) this.logger.info('Telemetry is being exported again');
  }
}
