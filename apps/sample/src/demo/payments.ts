import { createHash } from 'node:crypto';
import type { Payment } from '../contracts';

/** The first ten digits of each made-up card: of the local issuer, the remote one, and none. */
export const CARD_STARTS = ['4000009876', '5100009876', '6011009876'];

/** Numbers from 0 up to 1, the same ones for each seed. */
export function seeded(seed: string): () => number {
  let state = createHash('sha256').update(seed).digest().readInt32BE() || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

function withCheckDigit(digits: string): string {
  const weighted = Array.from(digits, Number)
    .reverse()
    .map((digit, index) => (index % 2 === 0 ? 2 * digit : digit));
  const sum = weighted.reduce((total, each) => total + (each > 9 ? each - 9 : each), 0);
  return `${digits}${(10 - (sum % 10)) % 10}`;
}

/** One in a hundred has a card of no issuer, and a few are large enough to be taken for fraud. */
export function madeUpPayment(random: () => number, terminal: string, reference: string): Payment {
  const start = CARD_STARTS[random() < 0.01 ? 2 : Math.floor(random() * 2)] as string;
  const pan = withCheckDigit(start + String(Math.floor(random() * 5000)).padStart(5, '0'));
  return { pan, amount: 1 + Math.floor(random() ** 3 * 100_000), reference, terminal };
}
