import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BuiltinsModule } from '@prosa/builtins';
import { ServiceError } from '@prosa/core';
import { tvf } from '@prosa/tvf';
import { spawnNode } from '../support/child';
import { NatsServer } from '../support/nats';
import { fixture, folderWith } from '../support/programs';
import { offered, until } from '../support/sockets';
import { start } from '../support/testing-app';

const IN_FLIGHT = 40;

/** Two providers in processes of their own, and a caller here that keeps them busy. */
async function underLoad(servers: NatsServer[][]) {
  const folder = folderWith({ ledger: '' });
  const section = (index) => ({ proc: 'nats', servers: servers[index].map(({ url }) => url), export: ['DEBIT'] });
  const startProvider = async (index) => {
    const config = join(folderWith({ 'prosa.json': { cluster: section(index) } }), 'prosa.json');
    const child = spawnNode([fixture('cluster-node.js'), '-c', config], { cwd: folder });
    await child.waitFor(/Joined the namespace/);
    return child;
  };
  const providers = await Promise.all([0, 1].map(startProvider));
  const app = await start({ imports: [BuiltinsModule] }, { cluster: { ...section(2), export: [] } });
  await offered(app, 'DEBIT');

  const outcomes = [];
  let [sent, going] = [0, true];
  const callers = Array.from({ length: IN_FLIGHT }, async () => {
    while (going && sent < 500_000) {
      const id = sent++;
      const outcome = await app.request('DEBIT', tvf({ 1: id }), { timeout: 2000 }).catch((error) => error);
      outcomes.push({ id, outcome });
      if (outcome instanceof ServiceError) await sleep(10);
    }
  });

  return {
    providers,
    startProvider,
    /** Waits until this many providers have each answered some more. */
    async answeredBy(count) {
      const from = outcomes.length;
      const pids = () =>
        outcomes.slice(from).flatMap(({ outcome }) => (outcome instanceof Error ? [] : outcome.getInteger(2)));
      await until(() => Object.values(tally(pids())).filter(({ length }) => length > 2 * IN_FLIGHT).length >= count);
    },
    /** Checks every outcome against what the handlers wrote down, and gives the errors. */
    async settle() {
      going = false;
      await Promise.all(callers);
      const ran = readFileSync(join(folder, 'ledger'), 'utf8').split('\n').slice(0, -1).map(Number);
      const once = new Set(ran);
      expect(once.size).toBe(ran.length);
      expect(outcomes).toHaveLength(sent);
      expect(app.status().inFlight).toBe(0);
      const misreported = outcomes.filter(({ id, outcome }) =>
        outcome instanceof ServiceError
          ? !outcome.delivered && once.has(id)
          : outcome.getInteger(1) !== id || !once.has(id),
      );
      expect(misreported).toEqual([]);
      return outcomes.map(({ outcome }) => outcome).filter((outcome) => outcome instanceof ServiceError);
    },
  };
}

function tally(pids) {
  const groups = {};
  for (const pid of pids) (groups[pid] ??= []).push(pid);
  return groups;
}

const oneServer = async () => Array(3).fill([await NatsServer.start()]);
const serverEach = async () => (await NatsServer.cluster(3)).map((server) => [server]);

it.each([
  ['one server', oneServer],
  ['three servers', serverEach],
])(
  'fails no request in a rolling restart of the providers, on %s',
  async (_, servers) => {
    const load = await underLoad(await servers());
    for (const index of [0, 1, 0, 1]) {
      await load.answeredBy(2);
      load.providers[index].signal('SIGTERM');
      await load.providers[index].succeeded();
      load.providers[index] = await load.startProvider(index);
    }
    await load.answeredBy(2);
    expect(await load.settle()).toEqual([]);
  },
  60_000,
);

it('ends the requests of a killed provider at their deadline, as delivered, and goes on with the other', async () => {
  const load = await underLoad(await oneServer());
  await load.answeredBy(2);
  // Stopped first, so that it surely holds requests.
  await load.providers[0].freeze();
  await sleep(100);
  load.providers[0].signal('SIGKILL');
  await load.answeredBy(1);
  const errors = await load.settle();
  expect(errors.length).toBeGreaterThan(0);
  expect(errors.filter(({ kind, delivered }) => kind !== 'timeout' || !delivered)).toEqual([]);
});

it('gives each request one outcome through restarts of the server, and resumes unaided', async () => {
  const servers = await oneServer();
  const load = await underLoad(servers);
  for (let round = 0; round < 2; round++) {
    await load.answeredBy(2);
    await servers[0][0].kill();
    await servers[0][0].start();
  }
  await load.answeredBy(2);
  expect(await load.settle()).toContainEqual(expect.objectContaining({ kind: 'internal', delivered: true }));
});

it('gives each request one outcome when one server of three is lost, and resumes unaided', async () => {
  const servers = await NatsServer.cluster(3);
  const load = await underLoad(Array(3).fill(servers));
  await load.answeredBy(2);
  const [, port] = await load.providers[0].waitFor(/through the NATS server 127\.0\.0\.1:(\d+)/);
  await servers.find((server) => server.port === Number(port)).kill();
  await load.providers[0].waitFor(/Lost the NATS server[^]*Joined the namespace/);
  await load.answeredBy(2);
  await load.settle();
});
