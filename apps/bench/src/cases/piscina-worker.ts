import type { Payment } from '../subject';

export function echo(message: Payment): Payment {
  return message;
}
