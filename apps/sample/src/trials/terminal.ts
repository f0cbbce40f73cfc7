import { setTimeout as sleep } from 'node:timers/promises';
import { CODES, idOf, type Payment } from '../contracts';
import type { Line } from './lines';

/** Milliseconds that a terminal waits for an answer. */
const PATIENCE = 3000;
const MOST_REVERSALS = 600;

/** A line of the terminals' log: what the cardholder was told. */
export interface Receipt {
  readonly payment: string;
  readonly amount: number;
  readonly outcome: 'approved' | 'declined' | 'reversed';
  /** Field 39 of the answer that counted, and of those to any further copies. */
  readonly codes: readonly string[];
}

/** Takes a payment to its end, with the habits of a real terminal on a bad network. */
export async function pay(line: Line, payment: Payment, random: () => number): Promise<Receipt> {
  const receipt = { payment: idOf(payment), amount: payment.amount };
  const [habit, triesAgain] = [random(), random() < 0.5];
  if (habit < 0.01) {
    // The request is held up on its way, and arrives after the terminal has given up on it.
    await reverse(line, payment);
    await line.ask('0200', payment, PATIENCE);
    return { ...receipt, outcome: 'reversed', codes: [] };
  }
  const copies = (habit < 0.06 ? (['0200', '0201'] as const) : (['0200'] as const)).map((mti) =>
    line.ask(mti, payment, PATIENCE),
  );
  const answers = await Promise.all(copies);
  const isAnswered = (): boolean => answers.some((code) => code !== undefined);
  // Long enough for a switch that was killed to come back.
  for (let tries = 0; triesAgain && !isAnswered() && tries < 10; tries++)
    answers.push(await sleep(300).then(() => line.ask('0201', payment, PATIENCE)));
  if (isAnswered() && habit > 0.97) answers.push(await line.ask('0200', payment, PATIENCE));
  const codes = answers.filter((code) => code !== undefined);
  if (codes.length > 0) return { ...receipt, outcome: codes[0] === CODES.approved ? 'approved' : 'declined', codes };
  await reverse(line, payment);
  return { ...receipt, outcome: 'reversed', codes };
}

async function reverse(line: Line, payment: Payment): Promise<void> {
  for (let tries = 0; tries < MOST_REVERSALS; tries++) {
    if ((await line.ask('0400', payment, PATIENCE)) === CODES.approved) return;
    await sleep(200);
  }
  throw new Error(`The switch never took the reversal of ${idOf(payment)}`);
}
