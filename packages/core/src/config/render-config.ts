import { stringify } from 'yaml';
import type { AppConfig } from './load-config';
import { plainSettings, type FieldWriter, type Plain } from './plain-settings';

const show: FieldWriter = (_field, plain) => plain;

/** The effective values as YAML: what would run. */
export function renderConfig(config: AppConfig): string {
  const root = plainSettings(config.app, show);
  for (const instance of config.instances) {
    const section = new Map<string, Plain>([['proc', instance.kind.name]]);
    if (instance.adaptor) section.set('adaptor', instance.adaptor.name);
    for (const [key, value] of plainSettings(instance.createSettings(), show)) section.set(key, value);
    const adaptorSettings = instance.createAdaptorSettings();
    if (adaptorSettings) section.set('adaptor_config', plainSettings(adaptorSettings, show));
    root.set(instance.name, section);
  }
  return stringify(root, { lineWidth: 0 });
}
