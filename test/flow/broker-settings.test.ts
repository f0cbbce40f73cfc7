import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { checkout } from '../support/checkout';
import { spawnNode } from '../support/child';
import { flowCommand, startFlow } from '../support/flows';
import { folderWith } from '../support/programs';
import { freePort } from '../support/sockets';

const QUEUE = 'shm://bank/IN?mode=input';
const pg = { db: 'postgres://127.0.0.1:1/db' };

it.each([
  [{ input: 'mqm://QM1/ORDERS' }, /IBM MQ\) is not supported. Use amqp:/],
  [{ input: 'amqp://127.0.0.1:1/Q' }, /cannot be read without consuming. Add mode=input/],
  [{ input: 'amqp://127.0.0.1:1/Q?mode=browser' }, /amqp: cannot be a browser/],
  [{ input: 'nats://127.0.0.1:1/Q?mode=responder' }, /nats: cannot be a responder/],
  [{ output: 'kafka://127.0.0.1:1/Q?mode=requester' }, /kafka: cannot be a requester/],
  [{ output: 'kafka://127.0.0.1:1/a b' }, /needs a topic/],
  [{ output: 'nats://127.0.0.1:1/$JS.API.STREAM.DELETE.X' }, /keeps for itself/],
  [{ output: 'amqp://teller:a?private@127.0.0.1:1/Q' }, /^(?!.*private).*Percent-encode/],
  [{ output: 'amqp://127.0.0.1:1' }, /must be like amqp:/],
  [{ input: 'kafka://127.0.0.1:1/Q?mode=input', output: 'kafka://127.0.0.1:1/Q' }, /would never end/],
  [{ input: 'sql://db/t', datasources: pg }, /sql: cannot be an input/],
  [{ output: 'sql://bd/t', datasources: pg }, /no datasource bd/],
  [{ datasources: { db: 'mysql://127.0.0.1:1/db' } }, /datasources.db: must be sqlite:PATH or postgres:/],
  [
    { input: 'amqp://127.0.0.1:1/Q?mode=input&txn=XA', datasources: pg },
    /this input cannot take part. Let a first flow/,
  ],
  [{ input: 'shm://bank/IN', datasources: { db: `${pg.db}?txn=XA` } }, /Write mode=input&txn=XA/],
  [{ input: `${QUEUE}&txn=XA`, datasources: { db: 'sqlite:x.db' } }, /SQLite cannot take part in XA. Give it txn=TXN/],
  [{ input: QUEUE, output: 'shm://other/OUT?txn=XA' }, /cannot take part in XA. Send to a queue of shm:\/\/bank/],
  [{ input: QUEUE, output: 'kafka://127.0.0.1:1/Q?txn=XA' }, /cannot take part in XA/],
])('refuses %j before it opens anything', async (keys, message) => {
  await expect(startFlow({ input: 'dummy:', output: 'dummy:', ...keys })).rejects.toThrow(message);
});

it('shows no password in a dry run', async () => {
  const cwd = folderWith({
    'db.yml':
      'a: postgres://u:first-secret@127.0.0.1:1/db\nb: { url: "postgres://127.0.0.1:1/db", password: "${WORD}" }',
  });
  const words =
    '-i amqp://u:second-secret@127.0.0.1:1/Q?mode=input -o nats://127.0.0.1:1/Q?token=third-secret -d db.yml --dry_run';
  const shown = await flowCommand(cwd, words, { WORD: 'fourth-secret' }).succeeded();
  expect([shown.includes('lock_timeout'), shown.includes('-secret')]).toEqual([true, false]);
});

it.each(['amqp', 'nats', 'kafka'])('tells at once that no %s broker listens', async (scheme) => {
  const run = flowCommand(folderWith(), `-i timer:clock -o ${scheme}://127.0.0.1:${await freePort()}/Q`);
  expect([await run.exited, run.stderr]).toEqual([1, expect.stringMatching(/cannot connect.*refused/i)]);
});

it('gives the command that installs a missing driver', async () => {
  const cwd = folderWith({
    'node_modules/@prosa/core/index.js': `module.exports = require(${JSON.stringify(join(checkout, 'packages/core'))})`,
  });
  for (const name of ['optional-peer.js', 'reason.js'])
    cpSync(join(checkout, 'packages/flow/dist', name), join(cwd, name));
  const run = spawnNode(['-e', 'require("./optional-peer").loadPeer("kafkajs")'], {
    cwd,
    env: { NODE_PATH: undefined },
  });
  expect([await run.exited, run.stderr]).toEqual([
    1,
    expect.stringContaining('needs the package kafkajs. Run: npm install kafkajs@2'),
  ]);
});
