import type { Class } from '../class';
import type { ConfigNode } from './config-node';
import { decoratedProperties, decorationsOf, type Decorations } from './decorations';
import type { FieldOptions } from './field-options';
import { inferShape } from './infer-shape';
import { snakeCase } from './key-spelling';
import type { ClassShape, Key, Shape } from './shape';

/** A property of a settings class, as a key. */
export interface Field extends Key, Pick<Decorations, 'rules' | 'transforms'> {
  readonly property: string;
  readonly options: FieldOptions;
  /** It has no decorator and no default, so nothing tells its type. Only `useDefineForClassFields` shows such a field. */
  readonly bare: boolean;
}

const cache = new WeakMap<Class<object>, readonly Field[]>();

/** The keys of a settings class: its properties that have an initializer or a decorator. */
export function fieldsOf(type: Class<object>): readonly Field[] {
  let fields = cache.get(type);
  if (fields === undefined) {
    const defaults = new type();
    const decorated = decoratedProperties(type);
    fields = [...new Set([...Object.keys(defaults), ...decorated])].map((property) => {
      const key = snakeCase(property);
      const decorations = decorationsOf(type, property);
      const { options, rules, transforms } = decorations;
      const shape = inferShape(key, Reflect.get(defaults, property), decorations);
      const bare = !decorated.has(property) && Reflect.get(defaults, property) === undefined;
      return { property, key, shape, options, rules, transforms, bare };
    });
    cache.set(type, fields);
  }
  return fields;
}

/** The keys that a value of this shape may hold, or undefined when any key is allowed. */
export function keysOf(shape: Shape, node?: ConfigNode): readonly Key[] | undefined {
  if (shape.kind === 'group') return shape.keys;
  if (shape.kind !== 'class') return undefined;
  const fields = fieldsOf(subclassOf(shape, node) ?? shape.type);
  if (shape.discriminator === undefined) return fields;
  const key = snakeCase(shape.discriminator.property);
  return fields.some((field) => field.key === key) ? fields : [...fields, { key, shape: { kind: 'string' } }];
}

/** The class that a value chooses through the discriminator of `@Type`. */
export function subclassOf({ discriminator }: ClassShape, node: ConfigNode | undefined): Class<object> | undefined {
  if (discriminator === undefined || node?.kind !== 'map') return undefined;
  const choice = node.entries.find((entry) => snakeCase(entry.key) === snakeCase(discriminator.property))?.node;
  return discriminator.subTypes.find(({ name }) => choice?.kind === 'scalar' && choice.text === name)?.value;
}
