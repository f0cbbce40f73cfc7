import { defineService, ServiceError } from '@prosa/core';
import { describeEndpointConformance } from '@prosa/testing';
import { SimpleStringTvf, Tag, tvf, TypedTvf } from '@prosa/tvf';
import { fromTvf, toTvf } from '../../packages/flow/dist/endpoints/bus/tvf-mapping';
import { endpoints } from '../support/endpoints';

const { signal } = new AbortController();
const failure = (promise: Promise<unknown>) => promise.catch((error) => error);

class Order {
  @Tag(1) name: string;
}
const ORDERS = defineService('ORDERS', Order, Order, { idempotent: true });

describeEndpointConformance({
  name: 'bus:',
  modes: ['consumer', 'responder'],
  listener: 'input',
  place: () => ({ input: () => 'bus:WORK', output: () => 'bus:WORK' }),
});

describe.each([TypedTvf, SimpleStringTvf])('a document in a %p', (tvfClass) => {
  it.each([
    ['JSON', '{"price":1.50}'],
    ['JSON', '{"1":{"named":true}}'],
    ['XML', '\ufeff<a b="é;"/>'],
    ['TEXT', '{"1":"text"}'],
    ['TEXT', ''],
    ['RAW', Buffer.from([0xff, 0, 1])],
  ])('keeps %s %p and its attributes', (FMT, body) => {
    const message = { attributes: { FMT, MID: 'a "b"\n' }, body };
    const sent = tvfClass.deserialize(toTvf(message, undefined, tvfClass).serialize());
    expect(fromTvf(sent, undefined)).toEqual(message);
  });
});

describe('bus:', () => {
  it('maps JSON by numeric keys, also when it is unparsed', async () => {
    const { app, input } = await endpoints();
    const service = await input('bus:WORK?mode=responder');
    const response = app.request('WORK', tvf({ 1: 'in' }));
    const [request] = await service.receive(1, Infinity, signal);
    expect(request.body).toBe('{"1":"in"}');
    await service.reply(request, { attributes: {}, body: Buffer.from('{"2":7}') });
    expect((await response).getInteger(2)).toBe(7);
  });

  it('maps by the contract, and fails a misfit as undelivered', async () => {
    const { app, input, output } = await endpoints({ contracts: [ORDERS] });
    const [service, caller] = [await input('bus:ORDERS?mode=responder'), await output('bus:ORDERS')];
    expect(caller.idempotent).toBe(true);
    const misfit = caller.request({ attributes: {}, body: '{"nam":"x"}' });
    expect(await failure(misfit)).toMatchObject({ kind: 'protocol', delivered: false });

    const response = failure(app.request(ORDERS, Object.assign(new Order(), { name: 'x' })));
    const [request] = await service.receive(1, Infinity, signal);
    expect(request.body).toBe('{"name":"x"}');
    await service.reply(request, { attributes: { FMT: 'XML' }, body: '<a/>' });
    expect(await response).toMatchObject({ kind: 'internal', delivered: true });
  });

  it('never gives out a request whose caller has given up', async () => {
    const { input, output } = await endpoints();
    const [service, caller] = [await input('bus:WORK'), await output('bus:WORK?timeout=10')];
    expect(await failure(caller.request({ attributes: {}, body: 'late' }))).toMatchObject({ kind: 'timeout' });
    expect(await service.receive(1, 0, signal)).toEqual([]);
  });

  it('fails at close those that it gave out as delivered, and the others as undelivered', async () => {
    const { input, output } = await endpoints();
    const [service, caller] = [await input('bus:WORK'), await output('bus:WORK?timeout=-1')];
    const calls = ['a', 'b'].map((body) => failure(caller.request({ attributes: {}, body })));
    await service.receive(1, Infinity, signal);
    await service.close();
    expect(await Promise.all(calls)).toMatchObject([{ delivered: true }, { delivered: false }]);
  });

  it('still replies when NONTXN has acknowledged first', async () => {
    const { input, output } = await endpoints();
    const service = await input('bus:WORK?mode=responder&txn=NONTXN');
    const call = failure((await output('bus:WORK')).request({ attributes: {}, body: 'a' }));
    const taken = await service.receive(1, Infinity, signal);
    await service.acknowledge(taken);
    await service.reply(taken[0], new ServiceError('protocol', 'no'));
    expect(await call).toMatchObject({ kind: 'protocol', delivered: false });
  });

  it('ends when the application has stopped serving', async () => {
    const { app, input } = await endpoints();
    const receiving = (await input('bus:WORK')).receive(1, Infinity, signal);
    await app.stop();
    expect(await receiving).toBeUndefined();
  });
});
