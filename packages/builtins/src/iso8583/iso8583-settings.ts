import { Checked } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { Type } from 'class-transformer';
import { ArrayNotEmpty, IsBoolean, IsInt, IsNotEmpty, IsOptional, IsString, Max, Min } from 'class-validator';
import { compileLayout } from './compile-layout';
import { Iso8583Codec } from './iso8583-codec';
import { Iso8583Error } from './iso8583-error';
import type { Iso8583Layout, Iso8583Preset } from './layout';
import { patternOf } from './mti-routes';

/** Track data and the PIN block. */
export const NEVER_ECHOED: readonly number[] = [35, 36, 45, 52];

/** A rule from a function that gives the mistake, or throws it as an `Iso8583Error`. */
function Rule(check: (settings: Iso8583ClientSettings) => string | undefined): PropertyDecorator {
  return Checked((_: unknown, settings: Iso8583ClientSettings) => {
    try {
      return check(settings);
    } catch (error) {
      if (error instanceof Iso8583Error) return error.message;
      throw error;
    }
  });
}

/** Throws if the layout cannot carry these fields. A wrong layout is left to its own rule. */
function tryToWrite({ layout }: Iso8583Settings, fields: Readonly<Record<string, string>>): void {
  try {
    new Iso8583Codec(layout).encode(tvf({ ...fields, 0: '0800' }));
  } catch (error) {
    if ((error as Iso8583Error).offset !== undefined) throw error;
  }
}

function checkLayout({ layout }: Iso8583Settings): undefined {
  compileLayout(layout);
  return undefined;
}

function checkRoutes({ routes }: Iso8583Settings): string | undefined {
  const seen = new Set<string>();
  for (const [key, service] of Object.entries(routes)) {
    const pattern = patternOf(key);
    if (pattern === undefined) return `${key} is not an MTI. Write four digits, with x for any, such as 04xx`;
    if (seen.has(pattern)) return `${pattern} is given twice. Keep one of them`;
    if (service === '') return `${key} needs the name of a service`;
    seen.add(pattern);
  }
  return undefined;
}

function checkCodes(settings: Iso8583Settings): string | undefined {
  for (const [name, code] of Object.entries(settings.responseCodes) as [string, string | undefined][]) {
    if (code === undefined) continue;
    if (!/^[\dA-Z]{2,}$/i.test(code)) return 'each code must be two or more digits or letters';
    if (name !== 'approved' && code === settings.responseCodes.approved)
      return 'a failure cannot have the code of approved';
    tryToWrite(settings, { 39: code });
  }
  return undefined;
}

/** The values of field 39 in the answers that an adaptor makes itself. */
export class Iso8583ResponseCodes {
  /** An echo, a sign-on or a sign-off. Default 00. */
  @IsString() approved: string = '00';

  /** A request that cannot be read, or that its service refused unseen as a `protocol` error. Default 30. */
  @IsString() malformed: string = '30';

  /** A request with no route. Default 12. */
  @IsString() unroutable: string = '12';

  /** A request that did not run, because its service is absent, overloaded or too slow to take it. Default 91. */
  @IsString() unavailable: string = '91';

  /** A request that did not run, for any other reason. Default 96. */
  @IsString() failed: string = '96';

  /** A request that may have run, such as 68. Default: no answer, so that its sender times out and reverses it. */
  @IsOptional() @IsString() inDoubt?: string;

  /** An advice or a reversal that failed in any way. Default: no answer, so that its sender repeats it. */
  @IsOptional() @IsString() notDone?: string;
}

/** The keys that both ISO 8583 adaptors take. */
export class Iso8583Settings {
  /** A preset's name, or how the peer differs from one. Default `iso87-ascii`. */
  @Type(() => Object)
  @Rule(checkLayout)
  layout: Iso8583Preset | Iso8583Layout = 'iso87-ascii';

  /** The service for each MTI that the peer sends. `x` stands for any digit. Default none. */
  @Type(() => String) @Rule(checkRoutes) routes: Record<string, string> = {};

  /** The fields that tie a reply to its request, where present. Default 11 and 41. */
  @ArrayNotEmpty()
  @IsInt({ each: true })
  @Min(2, { each: true })
  @Max(128, { each: true })
  @Rule(({ matchFields }) => refuseSecrets(matchFields))
  matchFields: number[] = [11, 41];

  /** Further fields of a request that the adaptor's own answers repeat. Default: those that name the transaction. */
  @IsInt({ each: true })
  @Min(2, { each: true })
  @Max(128, { each: true })
  @Rule(({ echoFields }) => refuseSecrets(echoFields))
  echoFields: number[] = [3, 4, 7, 11, 12, 13, 32, 37, 41, 42, 49, 70, 90];

  @Rule(checkCodes) responseCodes: Iso8583ResponseCodes = new Iso8583ResponseCodes();

  /** The service that gets each response that could not be written to its peer, to reverse it. Default none. */
  @IsOptional() @IsString() @IsNotEmpty() unsentService?: string;
}

function refuseSecrets(tags: readonly number[]): string | undefined {
  const secret = tags.find((tag) => NEVER_ECHOED.includes(tag));
  return secret === undefined ? undefined : `field ${secret} holds track or PIN data, which no reply repeats`;
}

function checkLinkFields(settings: Iso8583ClientSettings): string | undefined {
  const numbered = Object.keys(settings.linkFields).every((key) => /^[1-9]\d{0,2}$/.test(key));
  if (!numbered) return 'each key must be the number of a field';
  tryToWrite(settings, settings.linkFields);
  return undefined;
}

export class Iso8583ClientSettings extends Iso8583Settings {
  /** Whether each connection starts with an 0800 whose field 70 is 001, which the host must approve. Default false. */
  @IsBoolean() signOn: boolean = false;

  /** Fields to add to sign-ons and keep-alives, by number, such as the institution in 32. Default none. */
  @Type(() => String) @Rule(checkLinkFields) linkFields: Record<string, string> = {};

  /** The service that gets each late or unsolicited reply, to reverse it. Default none: they are logged. */
  @IsOptional() @IsString() @IsNotEmpty() unmatchedService?: string;
}
