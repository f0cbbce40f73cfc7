import { ValidateBy, type ValidationArguments } from 'class-validator';

/** A rule from a function of the value and its settings. The function gives the mistake, or undefined for none. */
export function Checked(name: string, check: (value: never, settings: never) => string | undefined): PropertyDecorator {
  const mistakeIn = (args?: ValidationArguments): string | undefined =>
    check(args?.value as never, args?.object as never);
  return ValidateBy({
    name,
    validator: {
      validate: (_value: unknown, args): boolean => mistakeIn(args) === undefined,
      defaultMessage: (args): string => mistakeIn(args) ?? '',
    },
  });
}

/** A rule that fails with `message` when `test` gives a falsy value or throws. */
export function Satisfies(test: (value: never) => unknown, message: string): PropertyDecorator {
  return Checked('satisfies', (value) => {
    try {
      return test(value) ? undefined : message;
    } catch {
      return message;
    }
  });
}
