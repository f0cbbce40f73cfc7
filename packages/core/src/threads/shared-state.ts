import type { BusThreads } from '../bus/bus';

/** Cells for each thread: a cache line, so that no two threads write to one. */
const ROW = 16;
const [IN_FLIGHT, HEARTBEAT, BACKLOG] = [0, 1, 2];
/** In the main thread's row. */
const ID_BLOCKS = 3;

/** Log lines and spans that a worker may be ahead of the main thread. */
const LONGEST_BACKLOG = 4096;

/** The few numbers that every thread of an application can read without asking. Row 0 is the main thread's. */
export class SharedState {
  private readonly cells: Int32Array;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.cells = new Int32Array(buffer);
  }

  static create(workers: number): SharedState {
    return new SharedState(new SharedArrayBuffer((workers + 1) * ROW * Int32Array.BYTES_PER_ELEMENT));
  }

  forBus(row: number): BusThreads {
    return {
      inFlight: this.cells.subarray(row * ROW + IN_FLIGHT, row * ROW + IN_FLIGHT + 1),
      totalInFlight: () => this.inFlight(),
      takeIdBlock: () => Atomics.add(this.cells, ID_BLOCKS, 1) >>> 0,
    };
  }

  private inFlight(): number {
    let total = 0;
    for (let cell = IN_FLIGHT; cell < this.cells.length; cell += ROW) total += Atomics.load(this.cells, cell);
    return total;
  }

  /** Shows that a thread is making progress. */
  beat(row: number): void {
    (this.cells[row * ROW + HEARTBEAT] as number)++;
  }

  beats(row: number): number {
    return Atomics.load(this.cells, row * ROW + HEARTBEAT);
  }

  /** Blocks a worker that logs faster than the main thread writes, as a full pipe would block the main thread. */
  addToBacklog(row: number): void {
    const cell = row * ROW + BACKLOG;
    for (let backlog = Atomics.add(this.cells, cell, 1) + 1; backlog > LONGEST_BACKLOG;) {
      Atomics.wait(this.cells, cell, backlog, 5);
      backlog = Atomics.load(this.cells, cell);
    }
  }

  takeFromBacklog(row: number): void {
    Atomics.sub(this.cells, row * ROW + BACKLOG, 1);
  }

  /** For the row of a worker that has gone. */
  reset(row: number): void {
    this.cells.fill(0, row * ROW, (row + 1) * ROW);
  }
}
