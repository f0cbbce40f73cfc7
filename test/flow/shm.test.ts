import { describeEndpointConformance } from '@prosa/testing';
import { endpoints } from '../support/endpoints';
import { messages, read, take, textsOf } from './shm-scratch';

let subscribers = 0;

describeEndpointConformance({
  name: 'shm',
  modes: ['shared-browser', 'browser', 'consumer', 'responder', 'subscriber'],
  place: () => ({
    input: (mode) => `shm://s/Q${mode === 'subscriber' ? `?subscription=s${subscribers++}` : ''}`,
    output: () => 'shm://s/Q',
  }),
});

describe('a queue', () => {
  it('hides claimed messages from consumers and shared browsers, and not from a browser', async () => {
    const { input, output } = await endpoints();
    await (await output('shm://s/Q')).send(messages('a', 'b', 'c'));
    expect(await read(await input('shm://s/Q?mode=input'), 1)).toEqual(['a']);
    expect(await read(await input('shm://s/Q'))).toEqual(['b', 'c']);
    expect(await read(await input('shm://s/Q?mode=browser'))).toEqual(['a', 'b', 'c']);
    expect(await read(await input('shm://s/Q?mode=input'))).toEqual(['b', 'c']);
  });

  it('keeps an empty body and odd attributes', async () => {
    const { input, output } = await endpoints();
    const attributes = { MID: '007', ODD: 'a\0"\ud800é' };
    await (await output('shm://s/Q')).send([{ attributes, body: Buffer.alloc(0) }]);
    const [message] = await take(await input('shm://s/Q'));
    expect([message.attributes, message.body.length]).toEqual([attributes, 0]);
  });

  it('bounds a batch in bytes, and still gives a larger message', async () => {
    const { input, output } = await endpoints();
    await (await output('shm://s/Q')).send([17, 1].map((size) => ({ attributes: {}, body: Buffer.alloc(size << 20) })));
    const consumer = await input('shm://s/Q?mode=input');
    expect([(await take(consumer)).length, (await take(consumer)).length]).toEqual([1, 1]);
  });

  it('selects by MID or CID, and counts what is claimed', async () => {
    const { input, output } = await endpoints();
    const sent = [{ MID: '1' }, { MID: '2' }, { CID: 'x' }].map((attributes, n) => ({ attributes, body: `m${n}` }));
    await (await output('shm://s/Q')).send(sent);
    await (await output('shm://s/R')).send(messages('r'));
    expect(await read(await input('shm://s/Q?mode=input', { select: ['2', 'x'] }))).toEqual(['m1', 'm2']);
    const whole = await input('shm://s');
    expect(whole.statistics()).toEqual([
      { queue: 'Q', depth: 3, claimed: 2, bytes: 6, oldest: expect.stringMatching(/^\d{4}-.*Z$/) },
      expect.objectContaining({ queue: 'R', depth: 1 }),
    ]);
    await expect(take(whole)).rejects.toThrow('needs the name of a queue');
  });

  it('ends a wait when it is closed, and claims nothing afterwards', async () => {
    const { input, output } = await endpoints();
    const consumer = await input('shm://s/Q?mode=input');
    const waiting = take(consumer, 1, Infinity);
    await consumer.close();
    await (await output('shm://s/Q')).send(messages('a'));
    expect(await waiting).toEqual([]);
  });

  it('refuses a commit at its capacity, and leaves the input as it was', async () => {
    const { input, output } = await endpoints();
    await (await output('shm://s/IN')).send(messages('c'));
    const [from, to] = [await input('shm://s/IN?mode=input'), await output('shm://s/OUT?capacity=2')];
    await to.send(messages('a'));
    await to.send(messages('b'));
    const taken = await take(from);
    const commit = () => from.store.transaction(() => void [from.acknowledge(taken), to.send(taken)]);
    expect(commit).toThrow('OUT is at its capacity of 2');
    const drain = await input('shm://s/OUT?mode=input');
    await drain.acknowledge(await take(drain, 1));
    commit();
    expect(await read(drain)).toEqual(['b', 'c']);
  });

  it('has dead letters whatever the length of its name', async () => {
    const { input, output } = await endpoints();
    const name = 'Q'.repeat(200);
    const { deadLetters } = await input(`shm://s/${name}?mode=subscriber&subscription=${name}`);
    expect(deadLetters).toBe(`shm://s/${name}@${name}.DLQ`);
    await output(deadLetters as string);
  });

  it.each(['shm://../Q', 'shm://s/../Q', 'shm://_positions/Q', 'shm://s', 'shm://s/Q?inputDestination=../R'])(
    'refuses the output %s',
    async (url) => expect((await endpoints()).output(url)).rejects.toThrow(/must be shm|needs/),
  );
});

describe('a topic', () => {
  it('keeps for a subscription what is published between its first opening and its removal', async () => {
    const { app, input, output } = await endpoints();
    const publisher = await output('shm://s/T?mode=publisher');
    await publisher.send(messages('early'));
    expect(JSON.stringify(app.logs)).toContain('has no subscription');
    await (await input('shm://s/T?mode=subscriber')).close();
    await publisher.send(messages('kept'));
    await (await input('shm://s/T?mode=subscriber&unsubscribe')).close();
    await publisher.send(messages('late'));
    expect(await read(await input('shm://s/T@flow'))).toEqual(['kept']);
  });

  it('gives flows with names in any script a subscription each, and one MID', async () => {
    const { input, output } = await endpoints();
    const subscribe = (flow: string) => input('shm://s/T?mode=subscriber', { flow });
    const [first, second] = [await subscribe('заказы'), await subscribe('оплата')];
    await (await output('shm://s/T?mode=publisher')).send(messages('a'));
    const taken = [...(await take(first)), ...(await take(second))];
    expect(textsOf(taken)).toEqual(['a', 'a']);
    expect(taken[0].attributes.MID).toBe(taken[1].attributes.MID);
    await expect(subscribe('a b')).rejects.toThrow('Add subscription=NAME');
  });
});
