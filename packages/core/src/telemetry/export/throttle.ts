import type { Receipt, Refusal, Transport } from './transport';

/** Milliseconds. One wrong date from a collector must not end the export for good. */
const LONGEST_HOLD = 300_000;
const SLACK = 10;

/** Once a collector has asked for a pause, no batch reaches it during that time: they get the same refusal here. */
export function throttled(transport: Transport, isLastAttempt: () => boolean): Transport {
  let hold = { reason: '', until: 0 };
  return {
    async send(body, signal): Promise<Receipt | Refusal> {
      const left = hold.until - performance.now();
      // A timer may fire a little early.
      if (left > SLACK && !isLastAttempt()) return { reason: hold.reason, retryAfter: left };
      const outcome = await transport.send(body, signal);
      if ('reason' in outcome && outcome.retryAfter)
        hold = { reason: outcome.reason, until: performance.now() + Math.min(outcome.retryAfter, LONGEST_HOLD) };
      return outcome;
    },
    close: () => transport.close(),
  };
}
