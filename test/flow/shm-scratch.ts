import type { FlowInput, FlowMessage } from '@prosa/flow';
import { folderWith } from '../support/programs';

const before = process.env.PROSA_DATA_DIR;

beforeEach(() => {
  process.env.PROSA_DATA_DIR = folderWith();
});

afterAll(() => {
  if (before === undefined) delete process.env.PROSA_DATA_DIR;
  else process.env.PROSA_DATA_DIR = before;
});

export const never = new AbortController().signal;
export const messages = (...texts: string[]): FlowMessage[] => texts.map((body) => ({ attributes: {}, body }));
export const textsOf = (given: FlowMessage[]) => given.map(({ body }) => body.toString());
export const take = (input: FlowInput, max = 100, wait = 0) => input.receive(max, wait, never);
export const read = async (input: FlowInput, max = 100, wait = 0) => textsOf(await take(input, max, wait));
