import { Service } from '@prosa/core';

/** The messages of one flow, across its restarts. All but `skipped` are counted once they are committed. */
export interface FlowCounts {
  /** They gave a result, or were sent on. */
  done: number;
  /** The logic gave nothing for them, and sent nothing. */
  empty: number;
  failed: number;
  skipped: number;
}

/** What the flows of this thread have done. Inject it, or ask the application for it. */
@Service()
export class FlowStatus {
  private readonly flows = new Map<string, FlowCounts>();

  /** The counts of a flow, which go on changing while it runs. */
  countsOf(flow: string): FlowCounts {
    const counts = this.flows.get(flow) ?? { done: 0, empty: 0, failed: 0, skipped: 0 };
    this.flows.set(flow, counts);
    return counts;
  }

  /** The flow's next run counts from zero. */
  reset(flow: string): void {
    this.flows.delete(flow);
  }
}
