import { ValidationTypes, validateSync } from 'class-validator';
import { CHECKED } from './rules';
import type { Field } from './settings-fields';

export const REQUIRED = 'is required. Add it.';

/** What the class-validator rules of one object find wrong, by field. Nested objects are left to their own call. */
export function checkRules(settings: object, fields: readonly Field[]): Map<Field, string> {
  const errors = validateSync(settings, {
    // A class with no rules is valid.
    forbidUnknownValues: false,
    validationError: { target: false, value: false },
  });
  const mistakes = new Map<Field, string>();
  for (const field of fields) {
    const constraints = errors.find(({ property }) => property === field.property)?.constraints ?? {};
    const value: unknown = Reflect.get(settings, field.property);
    const custom = field.rules.some((rule) => Boolean(rule.message));
    const messages = Object.entries(constraints)
      .filter(([rule]) => rule !== ValidationTypes.NESTED_VALIDATION)
      .map(([rule, message]) =>
        rule.startsWith(CHECKED) ? message : hideValue(withoutProperty(message, field), value, custom ? 1 : undefined),
      )
      // Decorators apply from the bottom up; the order in which they are written reads better.
      .reverse();
    if (messages.length > 0) mistakes.set(field, asSentence(messages.join('; ')));
    else if (value === undefined && holdsNestedItems(field) && !isExcused(settings, field))
      mistakes.set(field, REQUIRED);
  }
  return mistakes;
}

/** Whether `@IsOptional` or `@ValidateIf` excuses a field. */
export function isExcused(settings: object, { rules, property }: Field): boolean {
  return rules.some(({ type, constraints }) => {
    if (type !== ValidationTypes.CONDITIONAL_VALIDATION) return false;
    const applies = constraints[0] as (object: object, value: unknown) => boolean;
    return !applies(settings, Reflect.get(settings, property));
  });
}

/**
 * Removes a value from a message that the application wrote. By default very short values stay, since they are more
 * likely to be the message's own words.
 */
export function hideValue(message: string, value: unknown, shortest = 4): string {
  let hidden = message;
  for (const text of textsIn(value, new Set()).sort((a, b) => b.length - a.length)) {
    if (text.length < shortest || !hidden.includes(text)) continue;
    const escaped = text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    hidden = hidden.replace(new RegExp(`(?<![A-Za-z\\d])${escaped}(?![A-Za-z\\d])`, 'g'), '***');
  }
  return hidden;
}

export function asSentence(message: string): string {
  return /[.?!]$/.test(message) ? message : `${message}.`;
}

// `@ValidateNested` alone passes a list that is missing altogether.
function holdsNestedItems({ shape, rules }: Field): boolean {
  return 'item' in shape && rules.some(({ type }) => type === ValidationTypes.NESTED_VALIDATION);
}

function textsIn(value: unknown, seen: Set<unknown>): string[] {
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint') return [String(value)];
  if (value instanceof URL) return [value.href, value.password];
  if (typeof value !== 'object' || value === null || seen.has(value)) return [];
  seen.add(value);
  const items: unknown[] = value instanceof Map || value instanceof Set ? [...value.values()] : Object.values(value);
  return items.flatMap((item) => textsIn(item, seen));
}

// The report names the key already, in the spelling of the file.
function withoutProperty(message: string, { property, key }: Field): string {
  if (message.startsWith(`${property} `)) return message.slice(property.length + 1);
  return message.replace(`each value in ${property} `, 'each value ').replaceAll(property, key);
}
