const [SENT, BEGUN, WITHDRAWN] = [0, 1, 2];

/** Slots come in pages, so that a large `max_pending` costs nothing until it is used. */
export const PAGE = 1024;

/**
 * One shared cell for each request on a link, which its provider and its caller race for. If the caller wins, no handler
 * will ever see the request. That is how `delivered` stays exact when the other thread is blocked or dead.
 */
export class Claims {
  private readonly pages: Int32Array[] = [];

  addPage(buffer = new SharedArrayBuffer(PAGE * Int32Array.BYTES_PER_ELEMENT)): SharedArrayBuffer {
    this.pages.push(new Int32Array(buffer));
    return buffer;
  }

  open(slot: number): void {
    Atomics.store(this.pageOf(slot), slot % PAGE, SENT);
  }

  /** For the provider. False if the caller has withdrawn the request. */
  begin(slot: number): boolean {
    return Atomics.compareExchange(this.pageOf(slot), slot % PAGE, SENT, BEGUN) === SENT;
  }

  /** For the caller. True if the provider had begun. */
  withdraw(slot: number): boolean {
    return Atomics.compareExchange(this.pageOf(slot), slot % PAGE, SENT, WITHDRAWN) === BEGUN;
  }

  isBegun(slot: number): boolean {
    return Atomics.load(this.pageOf(slot), slot % PAGE) === BEGUN;
  }

  private pageOf(slot: number): Int32Array {
    return this.pages[Math.floor(slot / PAGE)] as Int32Array;
  }
}
