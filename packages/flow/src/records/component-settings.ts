import { Checked, ConfigError, KeepVariables, Secret } from '@prosa/core';
import { Transform, Type } from 'class-transformer';
import { IsNotEmpty, IsOptional, IsString } from 'class-validator';
import type * as Catalog from './catalog';
import type { Role } from './components';
import type * as Checks from './configuration';

/* eslint-disable @typescript-eslint/no-require-imports -- `prosa run` always has this module, and seldom a record */

const catalog = (): typeof Catalog => require('./catalog') as typeof Catalog;
const checks = (): typeof Checks => require('./configuration') as typeof Checks;

/** Only a name in capitals is a variable of the environment. The rest is a processor's own. */
const NOT_A_VARIABLE = /^(?![A-Z_][A-Z\d_]*(\}|:-))/;

function KnownAs(role: Role): PropertyDecorator {
  return Checked((component: unknown) =>
    catalog().findKind(role, component) ? undefined : catalog().unknownKind(role, component),
  );
}

function ConfigurationOf(role: Role): PropertyDecorator {
  const problems = (component: unknown, given: unknown): ReturnType<typeof Checks.problemsOf> => {
    const kind = catalog().findKind(role, component);
    // The reader itself reports what is not text.
    const isText =
      typeof given === 'object' &&
      !Array.isArray(given) &&
      Object.values(given ?? {}).every((value) => typeof value === 'string');
    return kind && isText ? checks().problemsOf(kind, given as Checks.Configuration) : [];
  };
  const decorators = [
    Type(() => String),
    KeepVariables(NOT_A_VARIABLE),
    Secret((key, { component }: ComponentSettings) => {
      const kind = catalog().findKind(role, component);
      return kind !== undefined && checks().descriptorOf(kind, key)?.sensitive === true;
    }),
    // This gives each mistake its line, but is not run if the key is absent.
    Transform(({ value, obj }: { value: unknown; obj: { component?: unknown } }) => {
      const found = problems(obj.component, value);
      if (found.length > 0) throw new ConfigError(found);
      return value;
    }),
    Checked((given: object, { component }: ComponentSettings) => {
      const missing = Object.keys(given).length === 0 ? problems(component, given) : [];
      return (
        missing.map(({ key, message }) => (key === undefined ? message : `${key} ${message}`)).join(' ') || undefined
      );
    }),
  ];
  return (target, property) => decorators.forEach((decorate) => decorate(target, property));
}

/** The keys that describe any part of a job, and change nothing. */
export class Documented {
  @IsOptional() @IsString() type?: string;
  @IsOptional() @IsString() @KeepVariables(/(?:)/) documentation?: string;
}

interface ComponentSettings {
  readonly component: string;
}

/** One step of a chain. */
export class ProcessorSettings extends Documented {
  /** Its name in errors and logs. Default: that of its component. */
  @IsOptional() @IsString() @IsNotEmpty() processor?: string;

  /** The name of a record processor, or a name that ends in a dot and that name. */
  @IsString() @KnownAs('processor') component!: string;

  @ConfigurationOf('processor') configuration: Record<string, string> = {};
}

/** The configuration of a `@ControllerService`. */
export class ControllerServiceSettings extends Documented {
  @IsOptional() @IsString() @IsNotEmpty() controllerService?: string;
  @IsString() @KnownAs('service') component!: string;
  @ConfigurationOf('service') configuration: Record<string, string> = {};
}
