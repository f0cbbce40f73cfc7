import { Checked } from '@prosa/core';
import { IsBoolean, IsOptional } from 'class-validator';
import { type Format, formatOfName } from '../../formats/format';
import { EndpointSettings } from '../endpoint-settings';
import { checkPath } from './file-path';

function checkFollow(follow: unknown, settings: FileSettings): string | undefined {
  const format = settings.outputFormat();
  if (follow !== true || (format !== 'XML' && format !== 'RAW')) return undefined;
  return `reads by lines, and a file of ${format} is one message. Add format=TEXT, JSONL or CSV`;
}

export class FileSettings extends EndpointSettings {
  @Checked(checkPath) declare url: string;

  /** On an input: wait for more lines, through rotations, and go on from the last one in the next run. Default false. */
  @IsBoolean() @Checked(checkFollow) follow: boolean = false;

  /** On an output: whether to keep what the file holds. Default true, unless a second run would write it all again. */
  @IsOptional() @IsBoolean() append?: boolean;

  override patience(byDefault = this.follow ? Infinity : 0): number {
    return super.patience(byDefault);
  }

  override outputFormat(): Format | undefined {
    return this.format ?? formatOfName(this.location());
  }
}
