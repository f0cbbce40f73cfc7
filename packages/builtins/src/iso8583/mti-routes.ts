import { awaitsReply, originalOf } from './mti';

/** A key of `routes` as four digits or `x`, or undefined if it is no pattern. In code, the key 0200 is `200`. */
export function patternOf(key: string): string | undefined {
  if (key === '*') return 'xxxx';
  if (/^[1-9]\d\d$/.test(key)) return `0${key}`;
  return /^[\dx]{4}$/i.test(key) ? key.toLowerCase() : undefined;
}

/** Finds the service for an MTI. */
export class MtiRoutes {
  private readonly routes: (readonly [pattern: string, service: string])[];

  constructor(routes: Readonly<Record<string, string>>) {
    const wildcards = (pattern: string): number => pattern.split('x').length;
    this.routes = Object.entries(routes)
      .map(([key, service]) => [patternOf(key) ?? '', service] as const)
      // Among equals, a digit sorts before an x, and a repeat before its original.
      .sort(([a], [b]) => wildcards(a) - wildcards(b) || compare(a, b));
  }

  /** The route with the fewest wildcards wins. A repeat also fits the routes of its original. */
  find(mti: string): string | undefined {
    const original = originalOf(mti);
    // A service that takes a whole class must not take a stray response for a request.
    const wild = awaitsReply(mti);
    return this.routes.find(
      ([pattern]) => (wild || pattern[2] !== 'x') && (fits(pattern, mti) || fits(pattern, original)),
    )?.[1];
  }
}

function compare(a: string, b: string): number {
  const rank = (pattern: string): string => pattern.slice(0, 3) + (/[13579]$/.test(pattern) ? '' : pattern.slice(3));
  return rank(a) < rank(b) ? -1 : 1;
}

function fits(pattern: string, mti: string): boolean {
  for (let at = 0; at < 4; at++) if (pattern[at] !== 'x' && pattern[at] !== mti[at]) return false;
  return true;
}
