import { pbkdf2Sync } from 'node:crypto';

/** About a millisecond of hashing. Native, because a loop's speed differs twofold with how it happens to be compiled. */
export function crunch(sequence: number): Buffer {
  return pbkdf2Sync(String(sequence), 'salt', 1000, 32, 'sha256');
}
