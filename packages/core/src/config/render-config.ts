import { stringify } from 'yaml';
import { HIDDEN, hideCredentialsInSetting, replaceSecrets } from './hide-secrets';
import type { AppConfig } from './load-config';
import { plainSettings, type FieldWriter, type Plain } from './plain-settings';

const show: FieldWriter = (field, plain, settings) =>
  withoutCredentials(replaceSecrets(field, plain, settings, () => HIDDEN));

/** Before YAML quotes and escapes a value, after which its password would no longer be recognised. */
function withoutCredentials(plain: Plain): Plain {
  if (typeof plain === 'string') return hideCredentialsInSetting(plain);
  if (Array.isArray(plain)) return plain.map(withoutCredentials);
  if (!(plain instanceof Map)) return plain;
  return new Map([...plain].map(([key, value]) => [hideCredentialsInSetting(key), withoutCredentials(value)]));
}

/** The effective values as YAML: what would run. Secrets are hidden. */
export function renderConfig(config: AppConfig): string {
  return stringify(effectiveValues(config), { lineWidth: 0 });
}

/** The same as JSON's values. `redact` sees every text. */
export function shownConfig(config: AppConfig, redact: (text: string) => string): Record<string, unknown> {
  const convert = (plain: Plain): unknown => {
    if (plain instanceof Map) return Object.fromEntries([...plain].map(([key, value]) => [key, convert(value)]));
    if (Array.isArray(plain)) return plain.map(convert);
    if (typeof plain === 'string') return redact(plain);
    return typeof plain === 'bigint' || (typeof plain === 'number' && !Number.isFinite(plain)) ? String(plain) : plain;
  };
  return convert(effectiveValues(config)) as Record<string, unknown>;
}

function effectiveValues(config: AppConfig): Map<string, Plain> {
  const { name } = config.app;
  // The name goes first; having no default, it would otherwise follow the keys that have one.
  const root = new Map<string, Plain>([
    ...(name === undefined ? [] : [['name', name] as const]),
    ...plainSettings(config.app, show),
  ]);
  for (const instance of config.instances.filter(({ derived }) => !derived)) {
    const section = new Map<string, Plain>([['proc', instance.kind.name]]);
    if (instance.adaptor) section.set('adaptor', instance.adaptor.name);
    for (const [key, value] of plainSettings(instance.createSettings(), show)) section.set(key, value);
    const adaptorSettings = instance.createAdaptorSettings();
    if (adaptorSettings) section.set('adaptor_config', plainSettings(adaptorSettings, show));
    root.set(instance.name, section);
  }
  return root;
}
