import { createReadStream } from 'node:fs';
import { basename, dirname } from 'node:path';
import { Logger } from '@prosa/core';
import { Splitter } from '../../formats/splitter';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { Scheme } from '../schemes';
import { isMessageName } from './dir-names';
import { statOf } from './disk';
import { fileInput } from './file-input';
import { FileOutput } from './file-output';
import { pathOf } from './file-path';
import { FileReader } from './file-reader';
import { FileSettings } from './file-settings';
import { noteReading, refuseIfRead } from './open-inputs';
import { openFifo, PipeInput, standardInput } from './pipe-input';
import { PipeOutput, standardOutput } from './pipe-output';

const STANDARD_OUTPUTS = new Map<string, 1 | 2>([
  ['stdout', 1],
  ['stdout_fmt', 1],
  ['/dev/stdout', 1],
  ['stderr', 2],
  ['/dev/stderr', 2],
]);

/** A file, a FIFO or a standard stream. */
@Scheme({
  names: ['file'],
  settings: FileSettings,
  inputModes: ['shared-browser', 'browser', 'consumer'],
  outputModes: ['producer'],
})
export class FileScheme implements EndpointScheme<FileSettings> {
  constructor(private readonly logger: Logger) {}

  async openInput(settings: FileSettings, use: EndpointUse): Promise<FlowInput> {
    const path = pathOf(settings.location());
    if (STANDARD_OUTPUTS.has(path)) throw new Error(`it cannot be read. Use file:stdin, or file:./${path} for a file`);
    if (path !== 'stdin' && path !== '/dev/stdin')
      return noteReading(use.flow, path, await this.read(path, settings, use));
    const input = new PipeInput(standardInput(), new Splitter(settings, settings.format), {
      name: 'stdin',
      shared: true,
    });
    return noteReading(use.flow, '/dev/stdin', input);
  }

  openOutput(settings: FileSettings, use: EndpointUse): FlowOutput | Promise<FlowOutput> {
    const path = pathOf(settings.location());
    if (path === 'stdin') throw new Error('it cannot be written. Use file:stdout, or file:./stdin for a file');
    const fd = STANDARD_OUTPUTS.get(path);
    refuseIfRead(use.flow, fd === undefined ? path : `/dev/fd/${fd}`);
    if (fd !== undefined) return standardOutput(fd, settings, use, path === 'stdout_fmt');
    const stats = statOf(path);
    if (stats?.isDirectory() || path.endsWith('/')) throw new Error(`it is a folder. Name a file, or use dir:${path}`);
    if (stats !== undefined && !stats.isFile()) return new PipeOutput(path, settings);
    if (isMessageName(basename(path))) refuseIfRead(use.flow, dirname(path));
    return FileOutput.open(path, settings, use, this.logger);
  }

  private async read(path: string, settings: FileSettings, use: EndpointUse): Promise<FlowInput> {
    const { follow: follows } = settings;
    const stats = statOf(path);
    if (stats?.isDirectory()) throw new Error(`it is a folder. Name a file, or use dir:${path}`);
    if (stats !== undefined && !stats.isFile()) {
      const splitter = new Splitter(settings, settings.outputFormat());
      return new PipeInput(stats.isFIFO() ? openFifo(path, follows) : createReadStream(path), splitter, {
        name: path,
        follows,
      });
    }
    if (follows) {
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a followed file needs SQLite loaded
      const { FollowInput } = require('./follow-input') as typeof import('./follow-input');
      return FollowInput.open(path, settings, use, this.logger);
    }
    if (stats === undefined) {
      throw Object.assign(new Error('there is no such file. Check the path, or add ?follow to wait for it'), {
        code: 'ENOENT',
      });
    }
    return fileInput(await FileReader.open(path, settings), use.mode === 'consumer', this.logger);
  }
}
