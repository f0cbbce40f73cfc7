import { AdminError, type JobAccess } from '@prosa/builtins/internal';
import { internal, type Sections } from '@prosa/core';
import { IsOptional, IsString, Matches } from 'class-validator';
import { JobSettings } from '../job-settings';
import { flowsOfJob } from '../read-job';
import { JobGuard } from './job-guard';

export const JOB_ID = /^[a-z\d][a-z\d-]{0,63}$/;

/** A job as its client sent it. */
export interface Submission {
  readonly format: 'json' | 'yml';
  readonly bytes: Buffer;
}

/** A job file, with what the flags of `prosa job` would say. */
class SubmittedJob extends JobSettings {
  @IsOptional() @Matches(JOB_ID, { message: 'must be up to 64 small letters, digits and -' }) id?: string;
  @IsOptional() @IsString() input?: string;
  @IsOptional() @IsString() output?: string;
  @IsOptional() @IsString() error?: string;
}

export interface ReadJob {
  readonly id: string;
  readonly definition: unknown;
  readonly sections: Sections;
  readonly notices: readonly string[];
}

/** Throws a `ConfigError` for a job that is wrong or not allowed. `idFor` gets the id that the job names, if any. */
export function readSubmission(
  { format, bytes }: Submission,
  access: JobAccess,
  idFor: (named: string | undefined) => string,
): ReadJob {
  if (bytes.length === 0) throw new AdminError(400, 'The body must be a job, in JSON or YAML');
  const guard = new JobGuard(access);
  const source = `job.${format}`;
  const definition = internal.readDataBytes(bytes, source);
  guard.checkKeys(definition);
  const {
    id: named,
    input,
    output,
    error,
    ...rest
  } = internal.readSettingsBytes(SubmittedJob, bytes, source, 'processors');
  const id = idFor(named);
  const { flows, notices } = flowsOfJob(rest, id, { input, output, error });
  const sections: Record<string, Record<string, unknown>> = {};
  for (const [name, flow] of Object.entries(flows)) {
    const { outputs = {} } = flow as { outputs?: object };
    for (const [key, endpoint] of Object.entries({
      input: flow.input,
      output: flow.output,
      error: flow.error,
      ...outputs,
    })) {
      const { url = endpoint } = Object(endpoint) as { url?: unknown };
      if (typeof url === 'string' && url !== 'dummy:') guard.checkEndpoint(key, url);
    }
    sections[Object.keys(flows).length === 1 ? `job-${id}` : `job-${id}-${name}`] = flow;
  }
  return { id, definition, sections, notices };
}
