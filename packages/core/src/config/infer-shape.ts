import type { Class } from '../class';
import type { Decorations, Rule } from './decorations';
import { ANY, isPlainObject, type Shape } from './shape';

const BUILT_IN = new Map<string, Shape>([
  ['String', { kind: 'string' }],
  ['Number', { kind: 'number' }],
  ['BigInt', { kind: 'bigint' }],
  ['Boolean', { kind: 'boolean' }],
  ['Date', { kind: 'date' }],
  ['URL', { kind: 'url' }],
  ['Object', ANY],
  ['Array', ANY],
]);

const NUMBER_RULES = /^(isInt|isNumber|min|max|isPositive|isNegative|isDivisibleBy)$/;
const DATE_RULES = /^(isDate|minDate|maxDate)$/;
const TEXT_RULES = /^(minLength|maxLength|matches|contains|notContains|is[A-Z].*)$/;
const TYPELESS_RULES = /^is(Optional|Defined|Empty|NotEmpty|NotIn|In|Enum|Array|Object|NotEmptyObject|Instance)$/;

/** The type of a field, from `@Duration`, `@Type`, decorator metadata, its default and its rules, in that order. */
export function inferShape(key: string, initial: unknown, decorations: Decorations): Shape {
  const { rules, designType } = decorations;
  const stated = statedShape(key, decorations);
  // The compiler says Object for a union, an interface or a type that it inferred.
  const type = typeof designType === 'function' && designType !== Object ? designType : classOf(initial);
  const name = typeof type === 'function' ? type.name : undefined;
  const has = (pattern: RegExp): boolean => rules.some((rule) => !rule.each && pattern.test(rule.name ?? ''));
  const itemRules = rules.filter((rule) => rule.each);

  const listed = name === undefined && (has(/^(isArray|array[A-Z].*)$/) || itemRules.length > 0);
  if (name === 'Array' || name === 'Set' || listed) {
    const items = Array.isArray(initial) || initial instanceof Set ? [...(initial as Iterable<unknown>)] : [];
    const item = stated ?? shapeOfRules(itemRules) ?? shapeOfValues(items) ?? ANY;
    return { kind: 'list', item, container: name === 'Set' ? 'set' : 'array' };
  }
  if (name === 'Map') return { kind: 'map', item: stated ?? shapeOfRules(itemRules) ?? ANY, container: 'map' };
  if (isPlainObject(initial) || (name === undefined && stated?.kind !== 'class' && has(/^is(NotEmpty)?Object$/))) {
    return { kind: 'map', item: stated ?? ANY, container: 'object' };
  }
  if (stated) return stated;
  if (rules.some((rule) => choicesOf(rule).length > 0 && shapeOfValues(choicesOf(rule)) === undefined)) return ANY;
  return shapeOfClass(type) ?? shapeOfRules(rules) ?? ANY;
}

function statedShape(key: string, { options, declared }: Decorations): Shape | undefined {
  if (options.duration) return { kind: 'duration', bare: options.duration.bare ?? (key.endsWith('_sec') ? 's' : 'ms') };
  const shape = shapeOfClass((declared?.typeFunction as (() => unknown) | undefined)?.());
  return shape?.kind === 'class' ? { ...shape, discriminator: declared?.options.discriminator } : shape;
}

function classOf(value: unknown): unknown {
  return value === undefined || value === null || isPlainObject(value) ? undefined : value.constructor;
}

function shapeOfClass(type: unknown): Shape | undefined {
  if (typeof type !== 'function') return undefined;
  const global = Reflect.get(globalThis, type.name) === type || /\[native code\]\s*\}$/.test(String(type));
  if (global) return BUILT_IN.get(type.name) ?? { kind: 'code' };
  // A class whose constructor needs arguments cannot be filled in from keys.
  return type.length === 0 ? { kind: 'class', type: type as Class<object> } : { kind: 'code' };
}

function shapeOfValues(values: readonly unknown[]): Shape | undefined {
  const types = new Set(values.map(classOf));
  return types.size === 1 ? shapeOfClass([...types][0]) : undefined;
}

function shapeOfRules(rules: readonly Rule[]): Shape | undefined {
  const names = rules.map((rule) => rule.name ?? '');
  if (names.some((name) => NUMBER_RULES.test(name))) return { kind: 'number' };
  if (names.some((name) => DATE_RULES.test(name))) return { kind: 'date' };
  if (names.includes('isBoolean')) return { kind: 'boolean' };
  if (names.some((name) => TEXT_RULES.test(name) && !TYPELESS_RULES.test(name))) return { kind: 'string' };
  return shapeOfValues(rules.flatMap(choicesOf));
}

function choicesOf(rule: Rule): unknown[] {
  const constraints = (rule.constraints as unknown[] | undefined) ?? [];
  const choices = rule.name === 'isIn' ? constraints[0] : rule.name === 'isEnum' ? constraints[1] : undefined;
  return Array.isArray(choices) ? choices : [];
}
