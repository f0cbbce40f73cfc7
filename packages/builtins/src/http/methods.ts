import { Transform } from 'class-transformer';
import { IsIn } from 'class-validator';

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
