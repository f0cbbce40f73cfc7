import type { Logger } from '@prosa/core';
import type { FlowMessage } from '../../message';
import type { FlowInput } from '../endpoint';
import { consumeFile } from './consume-file';
import type { FileReader } from './file-reader';

/** The most lines of a file for one commit. */
export const BATCH = 1000;

/** A regular file, read once. If it `consumes`, the file goes when its last message is acknowledged. */
export function fileInput(reader: FileReader, consumes: boolean, logger: Logger): FlowInput {
  let removal: Promise<unknown> | undefined;
  const removeIfSettled = async (): Promise<void> => {
    if (consumes && reader.settled) await (removal ??= consumeFile(reader, logger));
  };
  const acknowledge = (messages: readonly FlowMessage[]): Promise<void> => {
    reader.acknowledge(messages.length);
    return removeIfSettled();
  };
  return {
    async receive(max, _wait, signal): Promise<FlowMessage[] | undefined> {
      const messages = await reader.take(max, signal);
      if (messages.length > 0 || !reader.exhausted) return messages;
      await removeIfSettled();
      return undefined;
    },
    ...(consumes && { acknowledge }),
    close: () => reader.close(),
    redelivers: true,
    sequential: true,
    batch: BATCH,
  };
}
