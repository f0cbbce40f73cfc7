import type * as Tls from 'node:tls';
import type * as Options from './tls-options';

/* eslint-disable @typescript-eslint/no-require-imports -- `import()` does not work under jest */

/** All that TLS needs, loaded on first use: it would add a tenth to the start of every application. */
export function tlsParts(): typeof Options & { tls: typeof Tls } {
  return { ...(require('./tls-options') as typeof Options), tls: require('node:tls') as typeof Tls };
}
