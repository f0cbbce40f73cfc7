/** Measures a rate over the last few events. */
export class Speed {
  private readonly times: Float64Array;
  private count = 0;

  /** @param interval - How many events the rate is measured over. At least 2. */
  constructor(interval = 15) {
    if (!Number.isInteger(interval) || interval < 2) {
      throw new RangeError(`A speed is measured over 2 events or more, not ${interval}.`);
    }
    this.times = new Float64Array(interval);
  }

  /** Notes an event, now or at a reading of `performance.now()`. */
  time(at: number = performance.now()): void {
    this.times[this.count++ % this.times.length] = at;
  }

  /** Events a second. It is 0 until two have been seen, and falls once they stop coming. */
  getSpeed(): number {
    const gaps = Math.min(this.count, this.times.length) - 1;
    if (gaps < 1) return 0;
    const newest = this.timeOf(this.count - 1);
    const span = newest - this.timeOf(this.count - 1 - gaps);
    const overdue = Math.max(0, performance.now() - newest - span / gaps);
    return (gaps * 1000) / (span + overdue);
  }

  private timeOf(event: number): number {
    return this.times[event % this.times.length] ?? 0;
  }
}
