import { Checked, ListenerSettings, ProcSettings, Secret } from '@prosa/core';
import { IsBoolean, IsNotEmpty, IsOptional, IsString, Matches } from 'class-validator';

/** What a job that comes through the API may reach. */
export class JobAccess {
  /** For `file:`, `dir:` and Avro schemas, with all that is under them. Default none. */
  @IsString({ each: true }) @IsNotEmpty({ each: true }) folders: string[] = [];

  /** Files, or folders of them, for `script.path`. A script can do whatever the application can. Default none. */
  @IsString({ each: true }) @IsNotEmpty({ each: true }) scripts: string[] = [];

  /** Whether a job may bring code of its own, in `script.code`. That lifts every other limit. Default false. */
  @IsBoolean() inlineScripts: boolean = false;

  /** Each is a scheme, a whole URL, or the start of URLs up to a `/`. Default `shm://jobs/`, which holds the topics. */
  @IsString({ each: true }) @IsNotEmpty({ each: true }) schemes: string[] = ['shm://jobs/'];
}

class AdminListener extends ListenerSettings {
  override url: string = 'http://127.0.0.1:8081';
  override maxSocket: number = 256;
}

function checkGuarded(listener: ListenerSettings, { token }: AdminSettings): string | undefined {
  try {
    return token !== undefined || listener.isLocal()
      ? undefined
      : 'is not on loopback, so other machines reach it. Add a token';
  } catch {
    // Its own rule tells what is wrong with the URL.
    return undefined;
  }
}

export class AdminSettings extends ProcSettings {
  @Checked((threads: unknown) =>
    threads === 0 ? undefined : 'must be 0: it steers the application from the main loop',
  )
  declare threads: number | 'auto';

  /** Default `http://127.0.0.1:8081`, with up to 256 connections. */
  @Checked(checkGuarded) listener: AdminListener = new AdminListener();

  /** The bearer token. Without one, nothing can be changed. Default none. */
  @IsOptional()
  @Matches(/^[!-~]+$/, { message: 'must be letters, digits and punctuation of ASCII, with no space' })
  @Secret()
  token?: string;

  /** Names that the `Host` header may hold, beside addresses, `localhost` and this machine's name. Default none. */
  @IsString({ each: true }) @IsNotEmpty({ each: true }) allowedHosts: string[] = [];

  jobs: JobAccess = new JobAccess();
}
