import { Logger } from '@prosa/core';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { Scheme } from '../schemes';
import { DirInput } from './dir-input';
import { DirOutput } from './dir-output';
import { DirSettings } from './dir-settings';
import { statOf } from './disk';
import { pathOf } from './file-path';
import { hasPlaceholder } from './name-pattern';
import { noteReading } from './open-inputs';

/** A folder of files. */
@Scheme({
  names: ['dir'],
  settings: DirSettings,
  inputModes: ['shared-browser', 'browser', 'consumer'],
  outputModes: ['producer'],
})
export class DirScheme implements EndpointScheme<DirSettings> {
  constructor(private readonly logger: Logger) {}

  openInput(settings: DirSettings, { flow, mode }: EndpointUse): FlowInput {
    const folder = pathOf(settings.location());
    if (hasPlaceholder(folder)) throw new Error('only an output takes a name pattern. Name the folder alone');
    const stats = statOf(folder);
    if (stats === undefined) {
      throw Object.assign(new Error('there is no such folder. Check the path, or make it'), { code: 'ENOENT' });
    }
    if (!stats.isDirectory()) throw new Error(`it is no folder. Name one, or use file:${folder}`);
    return noteReading(flow, folder, new DirInput(folder, settings, mode === 'consumer', this.logger));
  }

  openOutput(settings: DirSettings, use: EndpointUse): Promise<FlowOutput> {
    return DirOutput.open(pathOf(settings.location()), settings, use);
  }
}
