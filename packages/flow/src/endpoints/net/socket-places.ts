import {
  type Class,
  type ConfigError,
  ListenerSettings,
  readSettings,
  type SslSettings,
  StreamSettings,
} from '@prosa/core';

/** What an endpoint that connects can set. */
interface Dialing {
  readonly ssl?: SslSettings;
  readonly proxy?: string;
  readonly connectTimeout: number;
}

/** The first mistake that another settings class finds in those keys, so that its rules are written once. */
export function mistakeIn(type: Class<object>, keys: Record<string, unknown>): string | undefined {
  try {
    readSettings(type, keys);
    return undefined;
  } catch (error) {
    return (error as ConfigError).problems[0]?.message.replace(/\.$/, '');
  }
}

export function checkProxy(proxy: string): string | undefined {
  return mistakeIn(StreamSettings, { url: 'host:1', proxy });
}

/**
 * `localhost` is bound as 127.0.0.1. Where the name gives ::1 first, a client of 127.0.0.1 would find nobody, while a
 * client of the name tries both.
 */
export function listenerAt(
  url: string,
  { ssl, maxSocket }: { ssl?: SslSettings; maxSocket: number },
): ListenerSettings {
  const bound = url.replace(/^(\w+:\/\/)localhost(?=[:/]|$)/i, (_, scheme: string) => `${scheme}127.0.0.1`);
  return Object.assign(new ListenerSettings(), { url: bound, ssl, maxSocket });
}

export function streamTo(url: string, { ssl, proxy, connectTimeout }: Dialing): StreamSettings {
  return Object.assign(new StreamSettings(), { url, ssl, proxy, connectTimeout });
}
