import type { EndpointSettings } from '../endpoints/endpoint-settings';
import type { Attributes } from '../message';

/** Applies an endpoint's `attributes`, in place. */
export function setAttributes(attributes: Attributes, { attributes: settings }: EndpointSettings): void {
  if (settings === undefined) return;
  for (const [name, setting] of Object.entries(settings)) {
    // A file may give a number or a boolean.
    const { value, override = true } = (typeof setting === 'object' ? setting : { value: setting }) as {
      value: unknown;
      override?: boolean;
    };
    if (override || !Object.hasOwn(attributes, name))
      attributes[name] = String(value).replaceAll('@timestamp@', new Date().toISOString());
  }
}
