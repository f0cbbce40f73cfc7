import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { endpoints } from '../support/endpoints';
import { flowCommand, startFlow } from '../support/flows';
import { folderWith, jsonLines } from '../support/programs';
import { take, textsOf } from './shm-scratch';

const ORDER = `
export const activities = {
  start({ state, message }, ctx) {
    state.amount = message.amount;
    ctx.attributes.DESK = 'north';
    return { next: 'ask', delay: message.delay ?? 0 };
  },
  async ask({ id, state }, ctx) {
    await ctx.send('output', { asking: id });
    if (state.amount < 0) { state.spoiled = true; throw new Error('negative'); }
    return state.amount === 0 ? { next: 'ship', wait: id, timeout: 200, onTimeout: 'cancel' } : { next: 'ship', wait: id };
  },
  ship: ({ id, state, message }, { attributes }) => ({ end: { shipped: id, ...state, ...message, desk: attributes.DESK } }),
  cancel: ({ id, state, error }) => ({ end: { cancelled: id, ...state, error } }),
};
export const fallbacks = { ask: 'cancel' };
export const keepEarly = '300ms';`;

/** A process server in this process, whose runs end when nothing is due. */
async function server(script = ORDER) {
  const path = join(folderWith({ 'order.js': script }), 'order.js');
  const { input, output } = await endpoints();
  const drain = async (queue) => {
    const source = await input(`shm://shop/${queue}?mode=input`);
    const messages = await take(source);
    await source.acknowledge(messages);
    return messages;
  };
  return {
    path,
    drain,
    send: async (attributes, body, queue = 'IN') => (await output(`shm://shop/${queue}`)).send([{ attributes, body }]),
    /** Gives what the run has written. */
    async run(keys = {}) {
      const { ended } = await startFlow({
        input: 'shm://shop/IN?mode=input',
        output: 'shm://shop/OUT',
        logic: ['process', path],
        ...keys,
      });
      const { log, state } = await ended();
      return { log, state, out: textsOf(await drain('OUT')) };
    },
  };
}

it('runs activities in turn, waits across a restart, and keeps its state to the digit', async () => {
  const { send, run } = await server();
  await send({ MID: 'a' }, '{"amount":12345678901234567890.10}');
  await send({ MID: 'b' }, '{"amount":2}');
  expect((await run()).out).toEqual(['{"asking":"a"}', '{"asking":"b"}']);
  await send({ CID: 'a' }, '{"paid":true}');
  expect((await run()).out).toEqual(['{"shipped":"a","amount":12345678901234567890.10,"paid":true,"desk":"north"}']);
  expect((await run()).out).toEqual([]);
});

it('keeps a message that comes before its wait, and fails one for which nobody ever waits', async () => {
  const { send, run, drain } = await server();
  await send({ CID: 'a' }, '{"paid":true}');
  await send({ CID: 'nobody' }, '{"paid": "for what"}');
  await send({ MID: 'a' }, '{"amount":1}');
  expect((await run({ input: 'shm://shop/IN?mode=input&timeout=800' })).out[1]).toContain('"paid":true');
  expect(await drain('IN.DLQ')).toMatchObject([
    {
      attributes: { CID: 'nobody', ERROR_CAUSE: 'no instance waited for it within keepEarly' },
      body: Buffer.from('{"paid": "for what"}'),
    },
  ]);
});

it('waits out a delay', async () => {
  const { send, run } = await server();
  await send({ MID: 'soon' }, '{"amount":1,"delay":100}');
  await send({ MID: 'late' }, '{"amount":1,"delay":"30d"}');
  expect((await run({ input: 'shm://shop/IN?mode=input&timeout=700' })).out).toEqual(['{"asking":"soon"}']);
});

it('times a wait out, unless its message came in time while the flow was down', async () => {
  const { send, run } = await server(ORDER.replace('timeout: 200', 'timeout: 1500'));
  for (const MID of ['paid', 'unpaid']) await send({ MID }, '{"amount":0}');
  await run();
  await send({ CID: 'paid' }, '{}');
  await sleep(1500);
  expect((await run()).out.map((text) => JSON.parse(text))).toMatchObject([
    { shipped: 'paid' },
    { cancelled: 'unpaid' },
  ]);
});

it("goes to a failed activity's fallback, with nothing of what that activity did", async () => {
  const { send, run } = await server();
  await send({ MID: 'a' }, '{"amount":-1}');
  const { out, state } = await run();
  const error = { activity: 'ask', cause: expect.stringMatching(/order.js:10: negative$/), delivered: false };
  expect([state, out.map((text) => JSON.parse(text))]).toEqual(['stopped', [{ cancelled: 'a', amount: -1, error }]]);
});

it('keeps an instance with no fallback as a failed message, which can go on once the script is mended', async () => {
  const { send, run, drain, path } = await server(ORDER.replace("{ ask: 'cancel' }", '{}'));
  await send({ MID: 'a' }, '{"amount":-1}');
  expect((await run()).state).toBe('crashed');
  const [{ attributes, body }] = await drain('IN.DLQ');
  expect(JSON.parse(body.toString())).toMatchObject({ version: 1, id: 'a', activity: 'ask', state: { amount: -1 } });
  writeFileSync(path, ORDER.replace('state.amount < 0', 'false'));
  await send(attributes, body, 'IN.READY');
  expect((await run()).out).toEqual(['{"asking":"a"}']);
});

it('takes no message of the input for an instance, however it looks', async () => {
  const { send, run } = await server();
  await send(
    { MID: 'a', TYPE: 'process-instance' },
    '{"version":1,"id":"x","step":1,"activity":"ship","state":{},"amount":1}',
  );
  expect((await run()).out).toEqual(['{"asking":"a"}']);
});

it('correlates by a function of the script, and forgets an instance that was extracted', async () => {
  const { send, run, drain } = await server(`${ORDER}\nexport const correlate = (data) => data.order;`);
  for (const MID of ['1', '2']) await send({ MID }, '{"amount":1}');
  await run();
  await run({ input: 'shm://shop/IN.WAITING', output: 'dummy:', logic: 'extract 2' });
  for (const order of [1, 2]) await send({}, `{"order":${order}}`);
  expect((await run()).out).toEqual([expect.stringContaining('"shipped":"1"')]);
  expect(await drain('IN.WAITING')).toEqual([]);
});

it.each([
  ['() => undefined', 'must return an activity'],
  ["() => 'strat'", 'Did you mean start?'],
  ["() => ({ next: 'start', wait: undefined })", 'wait must be a text or a number'],
  ["() => ({ next: 'start', wait: 'k', timeout: 5 })", 'must return an activity'],
  ["() => ({ next: 'start', delay: 'soon' })", 'delay must be milliseconds'],
])('fails an activity that is %s', async (start, cause) => {
  const { send, run, drain } = await server(`export const activities = { start: ${start} }`);
  await send({}, '1');
  await run();
  expect(await drain('IN.DLQ')).toMatchObject([
    { attributes: { ERROR_CAUSE: expect.stringContaining(cause), ERROR_ATTEMPTS: '1' } },
  ]);
});

it.each([
  ['export default () => 1', 'it needs: export const activities'],
  ["export const activities = { start() {} }; export const fallbacks = { start: 'undo' }", 'no activity undo'],
  [
    "export const activities = { start() {}, a() {} }; export const fallbacks = { start: 'a', a: 'start' }",
    'in a circle',
  ],
])('refuses at start-up: %s', async (script, part) => {
  expect(await (await server(script)).run()).toMatchObject({ state: 'crashed', log: expect.stringContaining(part) });
});

it('refuses an input that is no queue to consume', async () => {
  await expect((await server()).run({ input: 'shm://shop/IN' })).rejects.toThrow(
    /Write shm:\/\/system\/NAME\?mode=input/,
  );
});

it('runs each step of 300 instances exactly once, through kills and in two copies', async () => {
  const script = `let seen = 0;
  const count = (state) => { if (++seen === Number(process.env.AFTER)) console.log('kill me'); state.steps = (state.steps ?? 0) + 1; };
  export const correlate = (data) => data.answers;
  export const activities = {
    start: ({ state, message }) => (count(state), (state.n = message.n), 'ask'),
    ask: ({ state }, ctx) => (count(state), void ctx.send('self', { answers: state.n }), { next: 'rest', wait: state.n }),
    rest: ({ state }) => (count(state), { next: 'finish', delay: 5 }),
    finish: ({ state }) => (count(state), { end: state }),
  };`;
  const numbers = [...Array(300).keys()];
  const flow = {
    input: 'shm://p/IN?mode=input&timeout=1000',
    output: 'shm://p/OUT',
    outputs: { self: 'shm://p/IN' },
    logic: 'process steps',
  };
  const cwd = folderWith({
    'in.jsonl': numbers.map((n) => `{"n":${n}}\n`).join(''),
    'steps.js': script,
    'flow.json': flow,
  });
  await flowCommand(cwd, '-i file:in.jsonl -o shm://p/IN').succeeded();
  for (const [run, after] of [170, 190, 130, 110].entries()) {
    const child = flowCommand(cwd, `-f flow.json -C ${[1, 9][run % 2]}`, { AFTER: String(after) });
    await child.waitFor(/kill me/);
    child.signal('SIGKILL');
    await child.exited;
  }
  await Promise.all(['-T 2', '-C 5'].map((more) => flowCommand(cwd, `-f flow.json ${more}`).succeeded()));
  const ended = jsonLines(await flowCommand(cwd, '-i shm://p/OUT').succeeded());
  expect(ended.sort((a, b) => a.n - b.n)).toEqual(numbers.map((n) => ({ steps: 4, n })));
}, 120_000);

it('does not end while one of several instances runs an activity that makes another due', async () => {
  const script = `export const activities = {
    start: () => new Promise((resolve) => setTimeout(resolve, 20, 'last')),
    last: () => ({ end: 1 }),
  };`;
  const cwd = folderWith({ 'in.jsonl': '{}\n', 'steps.js': script });
  await flowCommand(cwd, '-i file:in.jsonl -o shm://p/IN').succeeded();
  expect(await flowCommand(cwd, '-i shm://p/IN?mode=input -l process steps -T 2').succeeded()).toBe('1\n');
});

it('refuses a key that the store would take for another', async () => {
  const { send, run } = await server(
    `export const activities = { start: () => ({ next: 'start', wait: '\\ud800' }) };`,
  );
  await send({ MID: 'a' }, '{}');
  expect((await run()).log).toContain('half of a surrogate pair');
});

it('refuses to skip, which would stop its clock', async () => {
  await expect((await server()).run({ skip: 1 })).rejects.toThrow('cannot skip');
});
