import { readFile } from 'node:fs/promises';
import type { Attributes, FlowMessage } from '../../message';

/** Ends the name of the file that holds the attributes of a failed message, beside the file of its bytes. */
export const RECORD = '.error.json';

export function recordOf({ attributes }: FlowMessage): string {
  return `${JSON.stringify({ version: 1, attributes }, undefined, 2)}\n`;
}

/** The attributes in the record beside a file. */
export async function readRecord(path: string): Promise<Attributes> {
  const text = await readFile(path + RECORD, 'utf8');
  try {
    const { version, attributes } = JSON.parse(text) as { version: unknown; attributes: Attributes };
    if (version === 1 && Object.values(attributes).every((value) => typeof value === 'string')) return attributes;
  } catch {
    // It gets the same words as a record of another version.
  }
  throw new Error(`${path}${RECORD} is no record of version 1. Mend it, or remove it to read the file without it`);
}

/** A failed message as it first came. */
export function replayOf({ attributes, body, defect }: FlowMessage, recorded: Attributes): FlowMessage {
  const kept = Object.entries(recorded).filter(([name]) => !name.startsWith('ERROR_'));
  const { MID = '', FILE = '' } = attributes;
  // Only a part of such a message was kept, which must not pass for the whole.
  const partial = recorded.ERROR_STEP === 'receive' ? (recorded.ERROR_CAUSE ?? 'it was not read whole') : undefined;
  return { attributes: { MID, ...Object.fromEntries(kept), FILE }, body, defect: defect ?? partial };
}
