import { Transform } from 'class-transformer';
import { IsIn, ValidateBy } from 'class-validator';

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

/** One of the methods, written in any letter case. */
export function IsMethod(): PropertyDecorator {
  return (target, property) => {
    Transform(({ value }: { value: unknown }) => (typeof value === 'string' ? value.toUpperCase() : value))(
      target,
      property,
    );
    IsIn(METHODS)(target, property);
  };
}

/** A rule from a function that gives a value's mistake, or undefined for none. */
export function Checked(name: string, mistakeIn: (value: never) => string | undefined): PropertyDecorator {
  return ValidateBy({
    name,
    validator: {
      validate: (value: unknown): boolean => mistakeIn(value as never) === undefined,
      defaultMessage: (args): string => mistakeIn(args?.value as never) ?? '',
    },
  });
}
