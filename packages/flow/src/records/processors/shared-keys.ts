import type { Properties } from '../components';
import type { DataRecord } from '../data-record';
import { isSpecial } from '../field-type';
import { PropertyDescriptor, type PropertyValidator, Validators } from '../property';

export const CONFLICT_POLICY = new PropertyDescriptor({
  name: 'conflict.resolution.policy',
  description: 'What to do when the record already has a field that would be set.',
  allowedValues: ['keep_only_old_field', 'overwrite_existing'],
  default: 'keep_only_old_field',
});

export const REGEX_TIMEOUT = new PropertyDescriptor({
  name: 'regex.timeout',
  description: 'Milliseconds that matching may take for one record, which then fails.',
  default: 200,
  validators: [Validators.POSITIVE_INTEGER],
});

/** Whether a field may be set, by `conflict.resolution.policy`. */
export type MaySet = (record: DataRecord, name: string) => boolean;

export function conflictRule(properties: Properties): MaySet {
  const overwrites = properties.getProperty(CONFLICT_POLICY).asString() === 'overwrite_existing';
  // Every record has the special fields, so a key that names one could otherwise never do anything.
  return (record, name) => overwrites || !record.hasField(name) || isSpecial(name);
}

export function flag(name: string, description: string, byDefault: boolean): PropertyDescriptor {
  return new PropertyDescriptor({ name, description, default: byDefault, validators: [Validators.BOOLEAN] });
}

export function namesIn(list: string): string[] {
  return list.split(',').map((name) => name.trim());
}

/** The names of a key that may be absent. */
export function namesAt(properties: Properties, property: PropertyDescriptor): string[] {
  const list = properties.getProperty(property);
  return list.isSet() ? namesIn(list.asString()) : [];
}

export const NAMES: PropertyValidator = (list) =>
  namesIn(list).includes('') ? 'must be names with a comma between them' : undefined;

/** Splits `names:regex` at its first colon. */
export function namesAndPattern(value: string, form: string): [names: string[], pattern: string] {
  const colon = value.indexOf(':');
  const names = namesIn(value.slice(0, Math.max(colon, 0)));
  if (names.includes('') || colon === value.length - 1) throw new Error(`must be of the form ${form}`);
  return [names, value.slice(colon + 1)];
}

export function groupMistake(groups: number, names: readonly string[]): string | undefined {
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice !== undefined) return `names ${twice} twice`;
  if (names.length === groups || (groups === 0 && names.length === 1)) return undefined;
  return `has ${names.length} name${names.length === 1 ? '' : 's'}, and the pattern has ${groups} group${groups === 1 ? '' : 's'}. Write (?: for a group that is no field`;
}
