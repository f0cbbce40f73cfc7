import { TransformationType } from 'class-transformer';
import type { Class } from '../class';
import { asSentence, checkRules, hideValue, isExcused, REQUIRED } from './check-rules';
import { coerceScalar, mismatch } from './coerce-scalar';
import { ConfigError } from './config-error';
import { entryOf, type ConfigNode, type MapNode, type Origin } from './config-node';
import { childKey, Report } from './report';
import { fieldsOf, subclassOf, type Field } from './settings-fields';
import { isPlainObject, type Shape } from './shape';

/** Where a value is, for the report. */
export interface Place {
  readonly path: string;
  readonly origin: Origin | undefined;
  readonly report: Report;
  /** The classes being made from no keys at all, so that one which holds its own kind comes to an end. */
  readonly implied?: readonly Class<object>[];
}

const FAILED = Symbol('failed');

/** A new, validated instance of a settings class. Mistakes go to the report. */
export function bindSettings<T extends object>(
  type: Class<T>,
  node: ConfigNode | undefined,
  place: Place,
  initial?: unknown,
): T {
  const { path, report } = place;
  const settings = initial instanceof type ? Object.assign(new type(), initial) : new type();
  if (node !== undefined && node.kind !== 'map' && node.kind !== 'empty') {
    if (node.kind !== 'invalid') report.add(node.origin, path, mismatch({ kind: 'class', type }).mistake);
    return settings;
  }

  const fields = fieldsOf(type);
  const placeOf = ({ key }: Field): Place => ({
    path: childKey(path, key),
    origin: entryOf(node, key)?.origin ?? place.origin,
    report,
  });
  const failed = new Set<Field>();
  const absent: Field[] = [];
  for (const field of fields) {
    const given = entryOf(node, field.key)?.node;
    if (given === undefined || (given.kind === 'empty' && field.shape.kind !== 'class')) {
      absent.push(field);
      continue;
    }
    const value = bindField(
      field,
      field.options.joinsMaps ? joinMaps(given) : given,
      settings,
      node as MapNode,
      placeOf(field),
    );
    if (value === FAILED) failed.add(field);
    else Reflect.set(settings, field.property, value);
  }

  try {
    // class-validator would pass a missing section, and with it the keys that it requires.
    for (const field of absent) {
      const { shape, property } = field;
      const implied = [...(place.implied ?? []), type];
      const held: unknown = Reflect.get(settings, property);
      if (shape.kind !== 'class' || implied.includes(shape.type) || isExcused(settings, field)) continue;
      const nested = held instanceof shape.type ? (held.constructor as Class<object>) : shape.type;
      Reflect.set(settings, property, bindSettings(nested, undefined, { ...placeOf(field), implied }, held));
    }
    for (const [field, mistake] of checkRules(settings, fields)) {
      if (failed.has(field)) continue;
      const missing = absent.includes(field) && Reflect.get(settings, field.property) === undefined;
      report.add(placeOf(field).origin, placeOf(field).path, missing ? REQUIRED : mistake);
    }
  } catch (error) {
    // A rule that reads a field which failed is likely to throw, and that field is reported already.
    if (failed.size === 0) report.add(place.origin, path, `a rule of ${type.name} threw: ${describe(error, settings)}`);
  }
  return settings;
}

function joinMaps(node: ConfigNode): ConfigNode {
  if (node.kind !== 'list' || !node.items.every((item) => item.kind === 'map')) return node;
  return { kind: 'map', origin: node.origin, entries: node.items.flatMap((item) => item.entries) };
}

function bindField(field: Field, node: ConfigNode, settings: object, parent: MapNode, place: Place): unknown {
  const { shape, property, transforms } = field;
  const initial: unknown = Reflect.get(settings, property);
  if (
    field.bare &&
    node.kind === 'scalar' &&
    typeof node.value === 'string' &&
    /^(true|false|-?[\d.]*)$/i.test(node.value)
  ) {
    // As text, "false" would be true in code and "" would be 0.
    place.report.add(
      node.origin,
      place.path,
      `may be text or not: ${property} has no known type. Give it a default, or a rule such as @IsBoolean().`,
    );
    return FAILED;
  }
  if (transforms.length === 0 || node.kind === 'invalid') return bindValue(node, shape, place, initial);

  // A transform may exist to turn another form into the field's type, so it also gets what does not fit that type.
  const trial = new Report();
  const typed = shape.kind === 'url' ? FAILED : bindValue(node, shape, { ...place, report: trial }, initial);
  const input = typed === FAILED ? untyped(node) : typed;
  const common = { key: property, obj: untyped(parent), type: TransformationType.PLAIN_TO_CLASS, options: {} };
  let output: unknown;
  try {
    output = transforms.reduce<unknown>((value, { transformFn }) => transformFn({ ...common, value }), input);
  } catch (error) {
    const problems =
      error instanceof ConfigError
        ? error.problems
        : [{ key: undefined, message: `cannot be read: ${describe(error, input)}` }];
    for (const { key, message } of problems)
      place.report.add(
        entryOf(node, key ?? '')?.origin ?? node.origin,
        key ? childKey(place.path, key) : place.path,
        message,
      );
    return FAILED;
  }
  const converted =
    output !== input && !Number.isNaN(output) && (typeof output !== 'string' || shape.kind === 'string');
  if (typed === FAILED && (converted || trial.problems.length === 0)) return output;
  place.report.include(trial.problems);
  return typed === FAILED ? FAILED : output;
}

function bindValue(node: ConfigNode, shape: Shape, place: Place, initial?: unknown): unknown {
  if (node.kind === 'invalid') return FAILED;
  if (shape.kind === 'any') return untyped(node);
  if (node.kind === 'opaque' && passesThrough(node.value, shape)) return node.value;

  if (shape.kind === 'class' && (node.kind === 'map' || node.kind === 'empty')) {
    return bindSettings(subclassOf(shape, node) ?? shape.type, node, place, initial);
  }
  if (shape.kind === 'list' && node.kind === 'list') {
    const items = node.items.map((item, index) =>
      bindValue(item, shape.item, { ...place, path: `${place.path}[${index}]`, origin: item.origin }),
    );
    if (items.includes(FAILED)) return FAILED;
    return shape.container === 'set' ? new Set(items) : items;
  }
  if (shape.kind === 'map' && node.kind === 'map') {
    const pairs = node.entries.map(({ key, origin, node: item }): [string, unknown] => [
      key,
      bindValue(item, shape.item, { ...place, path: childKey(place.path, key), origin }),
    ]);
    if (pairs.some(([, value]) => value === FAILED)) return FAILED;
    if (shape.container === 'map') return new Map([...(initial instanceof Map ? initial : []), ...pairs]);
    return { ...(isPlainObject(initial) && initial), ...Object.fromEntries(pairs) };
  }

  const coerced = coerceScalar(node, shape);
  if ('value' in coerced) return coerced.value;
  if (node.kind !== 'map' || node.entries.every((entry) => entry.node.kind !== 'invalid')) {
    place.report.add(place.origin, place.path, coerced.mistake);
  }
  return FAILED;
}

function passesThrough(value: unknown, shape: Shape): boolean {
  if (shape.kind === 'list') return shape.container === 'set' && value instanceof Set;
  return shape.kind === 'code' || ((shape.kind === 'class' || shape.kind === 'map') && typeof value === 'object');
}

export function untyped(node: ConfigNode): unknown {
  if (node.kind === 'list') return node.items.map(untyped);
  // Unlike assignment, `fromEntries` makes `__proto__` an ordinary key.
  if (node.kind === 'map') return Object.fromEntries(node.entries.map((entry) => [entry.key, untyped(entry.node)]));
  return node.kind === 'scalar' || node.kind === 'opaque' ? node.value : null;
}

function describe(error: unknown, value: unknown): string {
  const { message = String(error) } = Object(error) as { message?: string };
  // Parsers quote a part of their input, which the whole value would not match.
  return asSentence(hideValue(message, value).replace(/".*"/s, '***'));
}
