import { unescape } from 'node:querystring';
import type { AppConfig } from './load-config';
import { type Plain, plainSettings } from './plain-settings';

export const HIDDEN = '***';

// The second form is a password that holds a raw / ? or #. A port and a path are not taken for one.
const CREDENTIALS = /(?<=:\/\/)(?:[^\s/?#"]{1,512}|[^\s/?#":@]{0,128}:(?!\d{1,5}[/?#])[^\s"@]{1,512})(?=@)/g;

/** Hides the user and password of every URL in a text. */
export function hideCredentials(text: string): string {
  return text.includes('@') ? text.replace(CREDENTIALS, HIDDEN) : text;
}

/** The value of every `@Secret()` setting, and the password of every URL among the settings. */
export function secretsOf(config: AppConfig): string[] {
  const secrets: string[] = [];
  const all = config.instances.flatMap((instance) => [instance.createSettings(), instance.createAdaptorSettings()]);
  for (const settings of [config.app, ...all]) {
    if (settings === undefined) continue;
    plainSettings(settings, (field, plain) => {
      secrets.push(...textsOf(plain).flatMap((text) => (field.options.secret ? text : passwordsIn(text))));
      return plain;
    });
  }
  return secrets;
}

/** Each password as it is written, and percent-decoded. */
export function passwordsIn(text: string): string[] {
  return (text.match(CREDENTIALS) ?? []).flatMap((credentials) => {
    const colon = credentials.indexOf(':');
    const password = credentials.slice(colon + 1);
    return colon < 0 ? [] : [password, unescape(password)];
  });
}

function textsOf(plain: Plain): string[] {
  if (plain === null || typeof plain === 'boolean') return [];
  return typeof plain === 'object' ? [...plain.values()].flatMap(textsOf) : [String(plain)];
}
