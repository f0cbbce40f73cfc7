import { createHash } from 'node:crypto';

/**
 * What ends the `MID` of the second and later messages that come of one. A queue may hold the parts of an earlier split,
 * `a` and `a.2`, so with no mark of its own the second part of `a` would be dropped as a repeat of `a.2`.
 */
export function partMarkOf(inputUrl: string): string {
  // Not a broker's address, which may differ between the copies of a flow.
  const [, scheme, name] = /^(shm|amqp|nats|kafka)s?:\/\/(?:(?<!shm:\/\/)[^/]*)?(.*)/is.exec(inputUrl) ?? [];
  return scheme === undefined
    ? ''
    : `-${createHash('sha256')
        .update(`${scheme}${String(name)}`)
        .digest('hex')
        .slice(0, 6)}`;
}
