import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { framed, int, onFrames, text } from './kafka-gate';

const [PRODUCE, FETCH, METADATA, JOIN, HEARTBEAT, LEAVE, SYNC] = [0, 1, 3, 11, 12, 13, 14];
const [UNKNOWN_TOPIC, NOT_LEADER, NULL] = [3, 6, int(0xffff, 2)];
const list = (items: Buffer[]) => Buffer.concat([int(items.length, 4), ...items]);

/** The mock as brokers 1 and 2, with one topic of two partitions, and a group of one member. */
export async function kafkaPair(mockPort: number, topic: string) {
  const sockets = [];
  const both = Buffer.concat([
    int(0, 2),
    list([Buffer.concat([text(topic), list([int(0, 4), int(1, 4)])])]),
    int(0, 4),
  ]);
  /** The mock takes seconds over a join, so the group's answers are given here. */
  const group = {
    [JOIN]: [int(1, 4), text('RoundRobinAssigner'), text('leader'), text('member'), list([])],
    [SYNC]: [int(both.length, 4), both],
    [HEARTBEAT]: [],
    [LEAVE]: [],
  };
  const state = {
    /** By partition. */
    leaders: [1, 2],
    /** Answers that deny the topic, as while it is being made. */
    denials: 0,
    /** Gets the broker, and says whether that one turns a batch down as no longer its own. */
    resigns: async (_node: number) => false,
    /** The broker that does so with its next fetch. */
    resignsAtFetch: 0,
    joins: 0,
  };
  const metadata = () => {
    const brokers = ports.map((port, at) => Buffer.concat([int(at + 1, 4), text('127.0.0.1'), int(port, 4), NULL]));
    const partitions = state.leaders.map((leader, at) =>
      Buffer.concat([int(0, 2), int(at, 4), int(leader, 4), list([]), list([])]),
    );
    const error = state.denials-- > 0 ? UNKNOWN_TOPIC : 0;
    const about = Buffer.concat([int(error, 2), text(topic), int(0, 1), list(partitions)]);
    return Buffer.concat([list(brokers), NULL, int(1, 4), list([about])]);
  };
  const servers = [1, 2].map((node) =>
    createServer({ noDelay: true }, (client) => {
      const mock = connect({ port: mockPort, host: '127.0.0.1', noDelay: true });
      const asked = new Map<number, number>();
      sockets.push(client.on('close', () => mock.destroy()));
      onFrames(client, async (frame) => {
        const [api, id] = [frame.readInt16BE(), frame.subarray(4, 8)];
        asked.set(id.readInt32BE(), api);
        if (api === SYNC) state.joins++;
        if (api in group) return client.write(framed(id, int(0, 6), ...group[api]));
        if (api !== PRODUCE || !(await state.resigns(node))) return mock.write(framed(frame));
        const partition = Buffer.concat([int(node - 1, 4), int(NOT_LEADER, 2), int(0, 24)]);
        client.write(framed(id, list([Buffer.concat([text(topic), list([partition])])]), int(0, 4)));
      });
      onFrames(mock, (frame) => {
        const api = asked.get(frame.readInt32BE());
        if (api === FETCH && state.resignsAtFetch === node) {
          frame.writeInt16BE(NOT_LEADER, frame.indexOf(text(topic)) + text(topic).length + 8);
          state.resignsAtFetch = 0;
        }
        client.write(api === METADATA ? framed(frame.subarray(0, 4), metadata()) : framed(frame));
      });
    }).listen(0, '127.0.0.1'),
  );
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  const close = () => [servers.map((server) => server.close()), sockets.map((socket) => socket.destroy())];
  return Object.assign(state, { url: `kafka://127.0.0.1:${ports[0]}/${topic}`, close });
}
