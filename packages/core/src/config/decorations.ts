import { TransformationType, type TransformMetadata, type TypeMetadata } from 'class-transformer';
import { getMetadataStorage, type MetadataStorage } from 'class-validator';
import type { Class } from '../class';
import { fieldOptionsOf, type FieldOptions } from './field-options';

export type Rule = ReturnType<MetadataStorage['getTargetValidationMetadatas']>[number];

/** All that decorators say about one property. */
export interface Decorations {
  readonly rules: readonly Rule[];
  readonly options: FieldOptions;
  readonly transforms: readonly TransformMetadata[];
  /** From `@Type`. */
  readonly declared: TypeMetadata | undefined;
  /** From the compiler, when it emits decorator metadata. */
  readonly designType: unknown;
}

interface TransformerStorage {
  readonly _typeMetadatas: ReadonlyMap<unknown, ReadonlyMap<string, unknown>>;
  readonly _transformMetadatas: ReadonlyMap<unknown, ReadonlyMap<string, unknown>>;
  findTypeMetadata(type: unknown, property: string): TypeMetadata | undefined;
  findTransformMetadatas(type: unknown, property: string, direction: TransformationType): TransformMetadata[];
}

// class-transformer has no public way to ask what its decorators recorded, and no types for this file.
// eslint-disable-next-line @typescript-eslint/no-require-imports
const { defaultMetadataStorage: transformer } = require('class-transformer/cjs/storage') as {
  defaultMetadataStorage: TransformerStorage;
};

/** The properties of a class that have a decorator of class-validator, class-transformer or this package. */
export function decoratedProperties(type: Class<object>): Set<string> {
  const properties = new Set([...rulesOf(type).map((rule) => rule.propertyName), ...fieldOptionsOf(type).keys()]);
  for (let owner: unknown = type; typeof owner === 'function'; owner = Object.getPrototypeOf(owner)) {
    for (const recorded of [transformer._typeMetadatas, transformer._transformMetadatas]) {
      for (const property of recorded.get(owner)?.keys() ?? []) properties.add(property);
    }
  }
  return properties;
}

export function decorationsOf(type: Class<object>, property: string): Decorations {
  return {
    rules: rulesOf(type).filter((rule) => rule.propertyName === property),
    options: fieldOptionsOf(type).get(property) ?? {},
    transforms: transformer.findTransformMetadatas(type, property, TransformationType.PLAIN_TO_CLASS),
    declared: transformer.findTypeMetadata(type, property),
    designType: Reflect.getMetadata('design:type', type.prototype as object, property) as unknown,
  };
}

function rulesOf(type: Class<object>): Rule[] {
  return getMetadataStorage().getTargetValidationMetadatas(type, '', false, false);
}
