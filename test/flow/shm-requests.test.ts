import { ServiceError } from '@prosa/core';
import { endpoints } from '../support/endpoints';
import { messages, read, take } from './shm-scratch';

const [ping] = messages('ping');
const failureOf = (request: Promise<unknown>) => request.catch((error) => error);

async function service(parameters = '', mode = 'responder') {
  const opened = await endpoints();
  const responder = await opened.input(`shm://s/Q?mode=${mode}`);
  return { ...opened, responder, requester: await opened.output(`shm://s/Q?mode=requester&${parameters}`) };
}

it('keeps apart requests with one MID, from requesters that share a reply queue', async () => {
  const { output, requester, responder } = await service('inputDestination=R');
  const other = await output('shm://s/Q?inputDestination=R');
  const replies = [requester, other, requester].map((each, n) =>
    each.request({ attributes: { MID: 'm' }, body: `${n}` }),
  );
  for (const request of (await take(responder)).reverse())
    await responder.reply(request, { attributes: {}, body: request.body });
  const got = (await Promise.all(replies)).map(({ attributes, body }) => `${attributes.CID}${body.toString()}`);
  expect(got).toEqual(['m0', 'm1', 'm2']);
});

it('withdraws a request that nobody has claimed', async () => {
  const { requester, responder } = await service('timeout=1');
  expect(await failureOf(requester.request(ping))).toMatchObject({ kind: 'timeout', delivered: false });
  expect(await take(responder)).toEqual([]);
});

it('doubts a claimed request, gives it to nobody else, and keeps its late reply in a named queue', async () => {
  const { input, requester, responder } = await service('timeout=500&inputDestination=R');
  jest.useFakeTimers();
  const failure = failureOf(requester.request(ping));
  const [request] = await take(responder);
  await jest.advanceTimersByTimeAsync(500);
  expect(await failure).toMatchObject({ kind: 'timeout', delivered: true });
  await responder.reply(request, messages('late')[0]);
  await responder.close();
  expect(await take(await input('shm://s/Q?mode=responder'))).toEqual([]);
  expect(await read(await input('shm://s/R'))).toEqual(['late']);
});

it('gives no responder a request past its deadline, and clears away what nobody takes', async () => {
  const { input, requester, responder } = await service('timeout=60000');
  jest.useFakeTimers();
  for (const each of messages('answered', 'expired')) void failureOf(requester.request(each));
  const answered = await take(responder, 1);
  jest.setSystemTime(Date.now() + 60_001);
  expect(await take(responder)).toEqual([]);
  await requester.close();
  await responder.reply(answered[0], ping);
  await responder.acknowledge(answered);
  const rows = () => (responder.store as any).all('SELECT queue FROM messages');
  expect(rows()).toEqual([{ queue: '_REPLIES' }]);
  jest.setSystemTime(Date.now() + 700_000);
  await take(await input('shm://s/Q?mode=input'));
  expect(rows()).toEqual([]);
});

it('passes on an empty reply, and the error of a plain consumer', async () => {
  const { requester, responder } = await service('', 'input');
  const outcomes = [requester.request(ping), failureOf(requester.request(ping))];
  const [first, second] = await take(responder);
  await responder.reply(first, undefined);
  await responder.reply(second, new ServiceError('protocol', 'not JSON'));
  expect(await outcomes[0]).toBeUndefined();
  expect(await outcomes[1]).toMatchObject({ kind: 'protocol', message: 'not JSON', delivered: false });
});

it.each([{}, { REPLY_TO: '../elsewhere' }])('keeps the result of a request with %j', async (attributes) => {
  const { input, output, responder } = await service();
  await (await output('shm://s/Q')).send([{ attributes, body: 'a' }]);
  await responder.reply((await take(responder))[0], ping);
  expect(await read(await input('shm://s/Q.REPLY'))).toEqual(['ping']);
});

it('refuses a request at its capacity, and withdraws the others as it closes', async () => {
  const { requester } = await service('capacity=1&timeout=-1');
  const first = failureOf(requester.request(ping));
  expect(await failureOf(requester.request(ping))).toMatchObject({ kind: 'overloaded', delivered: false });
  await requester.close();
  expect(await first).toMatchObject({ delivered: false });
  expect(await failureOf(requester.request(ping))).toMatchObject({ kind: 'unreachable', delivered: false });
});
