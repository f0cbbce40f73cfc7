import { InvalidArgumentError } from 'commander';

export function count(text: string): number {
  return /^[1-9]\d{0,14}$/.test(text) ? Number(text) : refuse('Give a whole number from 1.');
}

export function countFromZero(text: string): number {
  return /^\d{1,15}$/.test(text) ? Number(text) : refuse('Give a whole number from 0.');
}

export function refuse(fix: string): never {
  throw new InvalidArgumentError(fix);
}
