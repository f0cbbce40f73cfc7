import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { FlowInput, FlowMessage } from '@prosa/flow';

const root = mkdtempSync(join(tmpdir(), 'prosa-files-'));
process.env.PROSA_DATA_DIR = join(root, 'data');
afterAll(() => rmSync(root, { recursive: true, force: true }));

export const never = new AbortController().signal;
export const scratch = () => mkdtempSync(join(root, 'case-'));
export const texts = (messages: FlowMessage[] | undefined) => messages?.map(({ body }) => body.toString());
export const message = (body: string | Buffer, attributes = {}): FlowMessage => ({
  attributes: { MID: 'id', FMT: 'JSONL', ...attributes },
  body,
});

/** All that an input has now. */
export async function drain(input: FlowInput, { acknowledge = true } = {}): Promise<FlowMessage[]> {
  const all: FlowMessage[] = [];
  for (;;) {
    const messages = await input.receive(1000, 0, never);
    if (!messages?.length) return all;
    all.push(...messages);
    if (acknowledge) await input.acknowledge?.(messages);
  }
}
