import { describeEndpointConformance } from '@prosa/testing';
import type { Broker } from '../../apps/bench/src/servers/brokers';
import { never } from '../flow/shm-scratch';
import { flowCommand } from './flows';
import { folderWith, jsonLines } from './programs';

export { JetStream, KafkaMock, RabbitMq } from '../../apps/bench/src/servers/brokers';

let names = 0;
export const freshName = () => `Q.${++names}`;

/** A broker for the whole file. Its result has `url` once the tests run. */
export function brokerForFile<B extends Broker>(make: () => B): () => B {
  let broker: B;
  beforeAll(() => (broker = make()).start(), 150_000);
  afterAll(() => broker.dispose());
  return () => broker;
}

export function conforms(name: string, broker: () => Broker, modes, parameters = {}) {
  describeEndpointConformance({
    name,
    modes,
    place() {
      const url = `${broker().url}/${freshName()}`;
      return { input: () => ({ url, ...parameters }), output: () => url };
    },
  });
}

/** Receives until there are so many. */
export async function takeAll(input, count: number) {
  const all = [];
  while (all.length < count) {
    const messages = await input.receive(count - all.length, 20_000, never);
    if (messages.length === 0) throw new Error(`Only ${all.length} of ${count} messages came`);
    all.push(...messages);
  }
  return all;
}

/** Names and values that some broker refuses, changes or obeys. */
export const AWKWARD = {
  MID: 'id with space é',
  CID: 'x'.repeat(300),
  TYPE: 'order',
  CC: 'other-queue',
  'x-death': 'never',
  'Nats-Rollup': 'all',
  NOTE: ' two\r\nNats-Expected-Stream: nowhere ',
  'naïve: name': '😀',
  constructor: 'plain',
  EMPTY: '',
  'prosa-attributes-1': '{"MID":"forged"}',
};

const NUMBERS = [...Array(5000).keys()];
/** Slow enough that both copies get work, and that what the test does lands in the middle. */
const SCRIPT = `let seen = 0;
export default async (data) => {
  if (++seen % 100 === 0) console.log('seen', seen);
  if (seen % 10 === 0) await new Promise((resolve) => setTimeout(resolve, Number(process.env.PAUSE)));
  return { ...data, by: process.env.COPY };
};`;

/**
 * Passes 5,000 messages through two copies of a flow, kills one, does `meanwhile`, and gives what has arrived.
 * `readBack` are the parameters with which the output is read.
 */
export async function survivesAKill(
  broker: Broker,
  { parameters = '', readBack = '', pause = 20, meanwhile = async () => {} },
) {
  const cwd = folderWith({ 'in.jsonl': NUMBERS.map((n) => `{"n":${n}}\n`).join(''), 'pass.js': SCRIPT });
  const [from, to] = [`${broker.url}/${freshName()}`, `${broker.url}/${freshName()}`];
  await flowCommand(cwd, `-i file:in.jsonl -o ${from} -C 50`).succeeded();
  const words = `-i ${from}?mode=input&timeout=-1${parameters} -o ${to} -l exe pass`;
  const [victim, survivor] = ['victim', 'survivor'].map((COPY) =>
    flowCommand(cwd, words, { COPY, PAUSE: String(pause) }),
  );
  await Promise.all([victim.waitFor(/seen 300/), survivor.waitFor(/seen 100/)]);
  victim.signal('SIGKILL');
  await meanwhile();
  const reader = flowCommand(cwd, `-i ${to}?timeout=-1${readBack}`);
  const arrived = () => jsonLines(reader.stdout.slice(0, reader.stdout.lastIndexOf('\n') + 1));
  await reader.waitFor({
    [Symbol.match]: () => (new Set(arrived().map(({ n }) => n)).size >= NUMBERS.length ? [] : null),
  } as any);
  survivor.signal('SIGTERM');
  await survivor.succeeded();
  expect([...new Set(arrived().map(({ n }) => n))].sort((a, b) => a - b)).toEqual(NUMBERS);
  expect(new Set(arrived().map(({ by }) => by))).toEqual(new Set(['victim', 'survivor']));
  return { arrived: arrived(), log: survivor.stderr };
}
