import { reasonOf } from '../reason';
import { Field } from './field';

/** Gives the mistake in a value, worded to follow its key, or undefined for none. It may throw it instead. */
export type PropertyValidator = (value: string) => string | undefined;

/** A key of a processor's `configuration`. */
export class PropertyDescriptor {
  readonly name!: string;
  readonly description!: string;
  /** Default false. A key with a `default` is never missing. */
  readonly required?: boolean;
  readonly default?: string | number | boolean;
  /** Default: any. */
  readonly allowedValues?: readonly string[];
  readonly validators?: readonly PropertyValidator[];
  /** Hides the value in dry runs, logs and errors. Default false. */
  readonly sensitive?: boolean;
  /** Whether the value may hold `${...}` for the processor to read. Default false: that is taken for a mistyped variable. */
  readonly templated?: boolean;

  constructor(options: PropertyDescriptor) {
    Object.assign(this, options);
  }
}

/** Keys that the user names. In `name`, describe them. */
export interface DynamicProperties extends Omit<PropertyDescriptor, 'default'> {
  /** The keys that it takes. Default: any. */
  readonly keys?: RegExp;
}

/** A validator from a function that throws for a wrong value. */
export function readableBy(read: (value: string) => unknown): PropertyValidator {
  return (value) => {
    try {
      read(value);
      return undefined;
    } catch (error) {
      return reasonOf(error);
    }
  };
}

function reads(read: (field: Field) => boolean, mistake: string): PropertyValidator {
  const check = readableBy((value) => {
    if (!read(new Field('', 'string', value))) throw new RangeError(mistake);
  });
  return (value) => check(value) && mistake;
}

export const Validators = {
  NON_EMPTY: reads((field) => field.asString().trim() !== '', 'must not be empty'),
  BOOLEAN: reads((field) => typeof field.asBoolean() === 'boolean', 'must be true or false'),
  INTEGER: reads((field) => Number.isInteger(field.asInteger()), 'must be a whole number of 32 bits'),
  POSITIVE_INTEGER: reads((field) => field.asInteger() > 0, 'must be a whole number from 1'),
  NUMBER: reads((field) => Number.isFinite(field.asDouble()), 'must be a number'),
} as const;
