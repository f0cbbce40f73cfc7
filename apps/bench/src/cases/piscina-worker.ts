import type { Payment } from '../subject';
import { crunch } from './crunch';

export function echo(message: Payment): Payment {
  return message;
}

export function hash(message: Payment): Payment {
  return { ...message, merchant: crunch(message.sequence).toString('hex') };
}
