import { join } from 'node:path';
import { type Broker, JetStream, KafkaMock, RabbitMq, withBroker } from '../servers/brokers';
import { PROSA } from '../startup';
import { type FlowFigure, race } from './race';

const BARE = join(__dirname, 'bare-brokers.js');
/** The mock holds the first member of a group for this many seconds. It would hide a difference, so neither side counts it. */
const MOCK_JOIN = 3;

function measure(what: string, { url }: Broker, count: number, rounds: number, idle = 0): FlowFigure[] {
  let runs = 0;
  return race(rounds, ({ node, figure }) => {
    const rate = (args: (name: string) => string[]) => (): number => {
      const name = `run${++runs}`;
      node([BARE, 'fill', url, name, String(count)]);
      const { seconds } = node(args(name));
      const arrived = Number(node([BARE, 'count', url, `${name}-out`]).output);
      if (arrived !== count) throw new Error(`${arrived} of ${count} messages arrived`);
      return count / (seconds - idle);
    };
    const flow = (name: string): string =>
      `flow -i ${url}/${name}?mode=input -o ${url}/${name}-out -l fwd! -N ${count}`;
    return [
      figure(
        `${what}, against its bare client`,
        'messages/s',
        '0.7 or more',
        rate((name) => [PROSA, ...flow(name).split(' ')]),
        rate((name) => [BARE, 'move', url, name, String(count)]),
      ),
    ];
  });
}

export async function measureBrokers(rounds: number): Promise<FlowFigure[]> {
  return [
    ...(await withBroker(new RabbitMq(), (broker) => measure('RabbitMQ', broker, 50_000, rounds))),
    ...(await withBroker(new JetStream(), (broker) => measure('JetStream', broker, 100_000, rounds))),
    ...(await withBroker(new KafkaMock(), (broker) => measure('Kafka mock', broker, 300_000, rounds, MOCK_JOIN))),
  ];
}
