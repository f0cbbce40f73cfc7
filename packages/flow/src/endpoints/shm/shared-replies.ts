/** Where replies go unless a requester names a queue. Requesters share it, and each takes only its own. */
export const SHARED_REPLIES = '_REPLIES';
/** Milliseconds for which a reply that nobody takes stays there. */
const UNTAKEN = 600_000;

export function expiryIn(queue: string): number | null {
  return queue === SHARED_REPLIES ? Date.now() + UNTAKEN : null;
}
