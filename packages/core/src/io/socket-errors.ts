import { messageOf } from '../thrown';

/** Why a socket failed, without OpenSSL's source lines, and with the key that may mend it. */
export function reasonOf(error: unknown): string {
  const { reason, code = '', errors } = Object(error) as { reason?: string; code?: string; errors?: unknown[] };
  // A name with several addresses fails once for each.
  if (errors !== undefined) return errors.map(reasonOf).join(', ');
  const text = reason ?? /:SSL routines:[^:]*:([^:]+)/.exec(messageOf(error))?.[1] ?? messageOf(error);
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return `its certificate is for another host (${text.replace(/:? *$/, '')})`;
  if (/protocol version|unsupported protocol/.test(text)) return `${text} (TLS 1.2 needs ssl.modern_security: false)`;
  if (/wrong version number|packet length too long/.test(text)) return `${text} (the peer does not speak TLS)`;
  return /SELF_SIGNED|UNABLE_TO_(VERIFY|GET)/.test(code) ? `${text} (it leads to nothing in ssl.store)` : text;
}
