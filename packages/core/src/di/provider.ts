import type { Class } from '../class';

/** What a dependency is asked for by: a class, abstract or not, or a string or symbol. */
export type Token<T = unknown> = (abstract new (...args: never[]) => T) | string | symbol;

/** How to make what a token stands for. */
export type Recipe =
  /** The value stays its maker's: it is never disposed. */
  | { useValue: unknown }
  | { useClass: Class }
  /** The factory gets the `inject` tokens' values as arguments, and may be async. */
  | { useFactory: (...args: never[]) => unknown; inject?: readonly Token[] };

/** An entry of a module's `providers`. */
export type Provider = Class | ({ provide: Token } & Recipe);

export function labelOf(token: Token): string {
  if (typeof token === 'function') return token.name || 'an anonymous class';
  return typeof token === 'string' ? `"${token}"` : token.toString();
}
