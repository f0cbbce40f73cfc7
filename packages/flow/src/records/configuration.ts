import { type ConfigProblem, suggest } from '@prosa/core';
import { reasonOf } from '../reason';
import type { ComponentKind, Properties } from './components';
import { Field } from './field';
import type { DynamicProperties, PropertyDescriptor } from './property';

export type Configuration = Readonly<Record<string, string>>;

const ANY_KEY: DynamicProperties = { name: 'KEY', description: 'Any other key.' };

export function dynamicOf({ dynamic = false }: ComponentKind): DynamicProperties | undefined {
  return dynamic === true ? ANY_KEY : dynamic || undefined;
}

export function descriptorOf(kind: ComponentKind, key: string): PropertyDescriptor | undefined {
  const dynamic = dynamicOf(kind);
  return kind.properties.find(({ name }) => name === key) ?? (dynamic?.keys?.test(key) === false ? undefined : dynamic);
}

export function propertiesOf(kind: ComponentKind, configuration: Configuration): Properties {
  const given = new Map(Object.entries(configuration));
  const declared = new Map(kind.properties.map((property) => [property.name, property]));
  const dynamic = new Map([...given].filter(([key]) => !declared.has(key)));
  return {
    getProperty(property): Field {
      const name = typeof property === 'string' ? property : property.name;
      if (!declared.has(name) && dynamicOf(kind) === undefined)
        throw new TypeError(`${kind.name} declares no property ${name}. ${suggest(name, [...declared.keys()])}`);
      return new Field(name, 'string', given.get(name) ?? declared.get(name)?.default?.toString());
    },
    getDynamicProperties: () => dynamic,
  };
}

/** Every mistake, by key. None quotes a sensitive value. */
export function problemsOf(kind: ComponentKind, configuration: Configuration): ConfigProblem[] {
  const names = kind.properties.map(({ name }) => name);
  const dynamic = dynamicOf(kind);
  const problems: ConfigProblem[] = Object.entries(configuration).flatMap(([key, value]) => {
    const descriptor = descriptorOf(kind, key);
    const hint = names.includes(key) ? '' : suggest(key, names);
    // A slip in a long key would otherwise pass for the name of a field.
    const slip = hint.startsWith('Did') && key.split('.').length > 2;
    const mistake =
      descriptor === undefined || (slip && !dynamic?.keys)
        ? `unknown key of ${kind.name}. ${hint}`
        : mistakeIn(descriptor, value);
    return mistake === undefined ? [] : { key, message: mistake };
  });
  for (const { name, required, default: fallback } of kind.properties)
    if (required && fallback === undefined && !Object.hasOwn(configuration, name))
      problems.push({ key: name, message: 'is required. Add it.' });
  if (dynamic?.required && Object.keys(configuration).every((key) => names.includes(key)))
    problems.push({ message: `${kind.name} needs at least one key of the form ${dynamic.name}.` });
  const all = problems.length > 0 ? problems : (kind.validate?.(propertiesOf(kind, configuration)) ?? []);
  return all.map(({ key, message }) => ({ key, message: /[.?]$/.test(message) ? message : `${message}.` }));
}

function mistakeIn(
  { allowedValues, validators = [], sensitive, templated }: PropertyDescriptor,
  value: string,
): string | undefined {
  if (!templated && !sensitive && /\$\{[a-z]\w*\}/.test(value))
    return 'has a ${name} in lower case. A variable of the environment is in capitals';
  if (allowedValues?.includes(value) === false) return `must be one of: ${allowedValues.join(', ')}`;
  for (const validator of validators) {
    let mistake: string | undefined;
    try {
      mistake = validator(value);
    } catch (error) {
      mistake = reasonOf(error);
    }
    if (mistake !== undefined) return sensitive && value !== '' ? mistake.replaceAll(value, '***') : mistake;
  }
  return undefined;
}
