import type { Call } from './call';

/** Cancelling a call cancels its onward calls. They queue here, because a long chain would overflow the stack. */
const cancelling: [CallGroup, unknown][] = [];

/** Calls that are cancelled together: those of one signal, or those made onward from one request. */
export class CallGroup {
  private readonly calls = new Set<Call>();

  constructor(private readonly onEmpty?: () => void) {}

  add(call: Call): void {
    const { onEnd } = call;
    this.calls.add(call);
    call.onEnd = (): void => {
      onEnd?.();
      this.calls.delete(call);
      if (this.calls.size === 0) this.onEmpty?.();
    };
  }

  cancel(reason: unknown): void {
    if (cancelling.push([this, reason]) > 1) return;
    for (const [group, why] of cancelling) for (const call of group.calls) call.cancel(why);
    cancelling.length = 0;
  }
}

const groups = new WeakMap<AbortSignal, CallGroup>();

/** One listener serves all the calls of a signal: Node warns at eleven, and removes each in linear time. */
export function cancelOnAbort(call: Call, signal: AbortSignal): void {
  let group = groups.get(signal);
  if (group === undefined) {
    const cancel = (): void => groups.get(signal)?.cancel(signal.reason);
    group = new CallGroup(() => {
      groups.delete(signal);
      signal.removeEventListener('abort', cancel);
    });
    signal.addEventListener('abort', cancel);
    groups.set(signal, group);
  }
  group.add(call);
}
