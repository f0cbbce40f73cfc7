import { allKinds } from '../records/catalog';
import type { ComponentKind } from '../records/components';
import { dynamicOf } from '../records/configuration';
import type { PropertyDescriptor } from '../records/property';

/** Every record processor and controller service that is loaded, with its keys, as Markdown. */
export function describeComponents(): string {
  return [
    ...allKinds('processor').map((kind) => describe(kind, '')),
    ...allKinds('service').map((kind) => describe(kind, ' (controller service)')),
  ].join('\n');
}

/** The required ones first. */
export function keysOf(kind: ComponentKind): PropertyDescriptor[] {
  const dynamic = dynamicOf(kind);
  return [...(dynamic ? [dynamic] : []), ...kind.properties].sort(
    (a, b) => Number(b.required ?? 0) - Number(a.required ?? 0),
  );
}

function describe(kind: ComponentKind, suffix: string): string {
  return `${[`## ${kind.name}${suffix}`, kind.description, keysOf(kind).map(lineOf).join('\n')].filter(Boolean).join('\n\n')}\n`;
}

function lineOf({
  name,
  description,
  required,
  default: fallback,
  allowedValues,
  sensitive,
}: PropertyDescriptor): string {
  const facts = [
    `- \`${name}\`: ${description}`,
    allowedValues && `One of ${allowedValues.map((value) => `\`${value}\``).join(', ')}.`,
    fallback === undefined ? required && 'Required.' : !sensitive && `Default \`${String(fallback)}\`.`,
    sensitive && 'Sensitive.',
  ];
  return facts.filter(Boolean).join(' ');
}
