import { unescape } from 'node:querystring';
import type { AppConfig } from './load-config';
import { type Plain, plainSettings } from './plain-settings';
import type { Field } from './settings-fields';

export const HIDDEN = '***';

/** With any raw `@`: the last one before the path ends the credentials. */
const IN_AUTHORITY = /^[^\s/?#"]+(?=@)/;
/** A password that holds a raw / ? or #. A port and a path are not taken for one. */
const PAST_AUTHORITY = /^[^\s/?#":@[]*:(?!\d{1,5}[/?#])[^\s"@]+(?=@)/;
/** A setting that is one URL has a known end, so its password may hold anything. */
const WHOLE_URL = /^([a-z][\w+.:-]{0,63}:\/\/)([^\s/?#:[]*:(?!\d{1,5}[/?#,\s])(?:(?!:\/\/).){1,8192})@/is;

/** What follows each `://`. No pattern then reads past the next one, which keeps the cost linear. */
function afterSchemes(text: string): [head: string, ...rests: string[]] {
  return text.split('://') as [string, ...string[]];
}

function credentialsAt(rest: string): string {
  return (IN_AUTHORITY.exec(rest) ?? PAST_AUTHORITY.exec(rest))?.[0] ?? '';
}

/** Hides the user and password of every URL in a text. */
export function hideCredentials(text: string): string {
  if (!text.includes('@')) return text;
  const [head, ...rests] = afterSchemes(text);
  const hide = (rest: string): string => {
    const { length } = credentialsAt(rest);
    return length === 0 ? rest : HIDDEN + rest.slice(length);
  };
  return [head, ...rests.map(hide)].join('://');
}

/** The same for the value of a setting. */
export function hideCredentialsInSetting(value: string): string {
  return hideCredentials(value.replace(WHOLE_URL, `$1${HIDDEN}@`));
}

/** The value of a field, with each of its secret parts replaced. */
export function replaceSecrets(
  { options: { secret } }: Field,
  plain: Plain,
  settings: object,
  replace: (secret: Plain) => Plain,
): Plain {
  if (!secret) return plain;
  if (secret === true || !(plain instanceof Map)) return replace(plain);
  return new Map([...plain].map(([key, value]) => [key, secret(key, settings as never) ? replace(value) : value]));
}

/** The value of every `@Secret()` setting, and the password of every URL among the settings. */
export function secretsOf(config: AppConfig): string[] {
  const secrets: string[] = [];
  const all = config.instances.flatMap((instance) => [instance.createSettings(), instance.createAdaptorSettings()]);
  for (const settings of [config.app, ...all]) {
    if (settings === undefined) continue;
    plainSettings(settings, (field, plain, owner) => {
      replaceSecrets(field, plain, owner, (secret) => secrets.push(...textsOf(secret)));
      secrets.push(...textsOf(plain).flatMap(passwordsIn));
      return plain;
    });
  }
  return secrets;
}

/** The passwords of the URLs in a setting, each as it is written and percent-decoded. */
export function passwordsIn(value: string): string[] {
  const found = [WHOLE_URL.exec(value)?.[2] ?? '', ...afterSchemes(value).slice(1).map(credentialsAt)];
  return found.flatMap((credentials) => {
    const colon = credentials.indexOf(':');
    const password = credentials.slice(colon + 1);
    return colon < 0 ? [] : [password, unescape(password)];
  });
}

function textsOf(plain: Plain): string[] {
  if (plain === null || typeof plain === 'boolean') return [];
  return typeof plain === 'object' ? [...plain.values()].flatMap(textsOf) : [String(plain)];
}
