/** Keys remembered at once. Past it, the oldest half is forgotten. */
const MOST_KEYS = 100_000;

/** The requests that are running, or that failed and may have run. A second copy of one must not be declined. */
export class Doubts {
  private counts = new Map<string, number>();

  begin(key: string): void {
    if (this.counts.size >= MOST_KEYS) this.counts = new Map([...this.counts].slice(MOST_KEYS / 2));
    this.counts.set(key, (this.counts.get(key) ?? 0) + 1);
  }

  /** One copy did not run. */
  withdraw(key: string): void {
    const count = this.counts.get(key) ?? 0;
    if (count > 1) this.counts.set(key, count - 1);
    else this.counts.delete(key);
  }

  /** The sender has its answer. */
  settle(key: string): void {
    this.counts.delete(key);
  }

  has(key: string): boolean {
    return this.counts.has(key);
  }
}
