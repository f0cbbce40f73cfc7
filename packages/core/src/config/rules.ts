import { ValidateBy, type ValidationArguments } from 'class-validator';

/** Starts the name of each such rule. The names differ, because class-validator keeps one message for a name. */
export const CHECKED = 'checked';
let made = 0;

/**
 * A rule from a function of a setting's value and its section. The function gives the mistake, worded to follow the
 * key's name, or undefined for none. Its words are shown as they are, so they must quote no secret.
 */
export function Checked(check: (value: never, settings: never) => string | undefined): PropertyDecorator {
  const mistakeIn = (args?: ValidationArguments): string | undefined =>
    check(args?.value as never, args?.object as never);
  return ValidateBy({
    name: `${CHECKED}${++made}`,
    validator: {
      validate: (_value: unknown, args): boolean => mistakeIn(args) === undefined,
      defaultMessage: (args): string => mistakeIn(args) ?? '',
    },
  });
}

/** A rule that fails with `message` when `test` gives a falsy value or throws. */
export function Satisfies(test: (value: never) => unknown, message: string): PropertyDecorator {
  return Checked((value) => {
    try {
      return test(value) ? undefined : message;
    } catch {
      return message;
    }
  });
}
