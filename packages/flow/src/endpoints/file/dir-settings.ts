import { Checked, Duration } from '@prosa/core';
import { type Format, formatOfName } from '../../formats/format';
import { EndpointSettings } from '../endpoint-settings';
import { checkPath } from './file-path';
import { checkPlaceholders, hasPlaceholder } from './name-pattern';

export class DirSettings extends EndpointSettings {
  @Checked((url: string) => checkPath(url) ?? checkPlaceholders(url)) declare url: string;

  /**
   * On an input: milliseconds for which a file must be unchanged before it is read. 0 suits writers that rename a
   * finished file into the folder. Default 500.
   */
  @Duration() settle: number = 500;

  override outputFormat(): Format | undefined {
    const name = this.location().split('/').at(-1) ?? '';
    return this.format ?? (hasPlaceholder(name) ? formatOfName(name) : undefined);
  }
}
