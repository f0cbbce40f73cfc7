import fc from 'fast-check';
import { contractOf, SimpleStringTvf, Tag, type Tvf, tvf, type TvfClass, TypedTvf } from '../index';

const PAN = '4111111111111111';

class Card {
  @Tag(2, { mask: 'pan', required: true }) pan!: string;
  @Tag(52, { mask: 'fill' }) pin?: Buffer;
}
class Item {
  @Tag(1, { type: 'unsigned' }) amount!: number;
}
class Order {
  @Tag(0) id?: bigint;
  @Tag(1) note?: string;
  @Tag(2) total?: number;
  @Tag(3) urgent?: boolean;
  @Tag(4) at?: Date;
  @Tag(5, { type: 'date' }) day?: Date;
  @Tag(6) card?: Card;
  @Tag(7, { type: [Item] }) items?: Item[];
  @Tag(8, { type: 'string', mask: 'fill' }) labels?: string[];
  @Tag(9, { type: 'buffer' }) extra?: Tvf;
  @Tag(10, { type: ['unsigned'], bigint: true }) serials?: bigint[];
  @Tag(11, { type: () => Order }) parent?: Order;
  @Tag(12, { type: [Card] }) cards?: Card[];
  @Tag(13, { mask: 'pan' }) spare?: Card;
  @Tag(14, { type: ['string'], mask: 'hide' }) codes?: string[];
}
const orders = contractOf(Order);

describe.each<TvfClass>([TypedTvf, SimpleStringTvf])('a contract over %p', (Class) => {
  it('round-trips every kind of property into real instances', () => {
    const order: Order = {
      id: -(2n ** 63n),
      note: '',
      total: 12.5,
      urgent: false,
      at: new Date('2023-06-05T15:02:00Z'),
      day: new Date('1995-01-10'),
      card: { pan: PAN, pin: Buffer.of(1, 2) },
      items: [{ amount: 1 }, { amount: 2 }],
      labels: [],
      extra: tvf(Class, { 1: 'raw' }),
      serials: [2n ** 64n - 1n],
      parent: { total: 12, urgent: true },
    };
    const message = orders.encode(order, Class);
    const decoded = orders.decode(Class.deserialize(message.serialize()));
    expect(decoded).toEqual(order);
    expect([message, decoded, decoded.card, decoded.items?.[1]].map((value) => value?.constructor)).toEqual([
      Class,
      Order,
      Card,
      Item,
    ]);
  });

  it('leaves out undefined and null, and ignores unknown tags', () => {
    expect(orders.encode({ note: undefined, total: null as never, urgent: true }, Class).keys()).toEqual([3]);
    expect(orders.decode(tvf(Class, { 1: 'a', 99: 'b' }))).toEqual({ note: 'a' });
  });

  it('reads what a caller without the contract sends', () => {
    expect(orders.decode(tvf(Class, { 1: 5, 2: '12', 3: 'true', 7: [{ 1: 3 }] }))).toEqual({
      note: '5',
      total: 12,
      urgent: true,
      items: [{ amount: 3 }],
    });
  });

  it('shares nothing with the value it encoded', () => {
    const order = { at: new Date(0), card: { pan: PAN, pin: Buffer.of(1) }, labels: ['a'], extra: tvf(Class) };
    const message = orders.encode(order, Class);
    const before = message.serialize();
    order.at.setTime(5000);
    order.card.pin.fill(9);
    order.labels.push('b');
    order.extra.putString(1, 'x');
    expect(message.serialize()).toEqual(before);
  });

  it.each([
    [{ note: 5 }, 'note (tag 1): expected a string'],
    [{ urgent: 'yes' }, 'urgent (tag 3): expected a boolean'],
    [{ id: 1 }, 'id (tag 0): expected a bigint'],
    [{ card: {} }, 'card.pan (tag 2): missing'],
    [{ card: PAN }, 'card (tag 6): expected an object with the properties of Card'],
    [{ labels: 'a' }, 'labels (tag 8): expected an array'],
    [{ labels: ['a', null] }, 'labels[1] (tag 2): expected a string'],
    [{ items: [{}, {}, { amount: -1 }] }, 'items[2].amount (tag 1): outside the range of an unsigned 64-bit integer'],
    [tvf(), 'expected an object with the properties of Order'],
    [undefined, 'expected an object with the properties of Order'],
  ])('refuses to encode %p', (order, message) => {
    expect(() => orders.encode(order as never, Class)).toThrow(expect.objectContaining({ name: 'TvfError', message }));
  });

  it.each([
    [{ 6: {} }, 'field-not-found', 'card.pan'],
    [{ 3: 2 }, 'conversion', 'urgent'],
    [{ 2: 2n ** 53n + 1n }, 'conversion', 'total'],
    [{ 7: [{ 1: 1 }, { 1: -1 }] }, 'conversion', 'items[1].amount'],
    [{ 8: { 2: 'gap' } }, 'conversion', 'labels'],
  ])('refuses to decode %p', (fields, kind, field) => {
    expect(() => orders.decode(tvf(Class, fields))).toThrow(expect.objectContaining({ kind, field }));
  });

  it('refuses a cycle', () => {
    const order: Order = {};
    order.parent = order;
    expect(() => orders.encode(order, Class)).toThrow(/at most 64 levels/);
  });

  it('masks a copy, through nested contracts and lists, and removes what cannot be masked', () => {
    const card = { pan: PAN, pin: Buffer.of(1) };
    const order = { note: 'open', card, labels: ['ab'], cards: [card], spare: card, codes: ['x'] };
    const message = orders.encode(order, Class);
    const masked = { 2: '411111******1111' };
    expect(orders.mask(message)).toEqual(tvf(Class, { 1: 'open', 6: masked, 8: ['**'], 12: [masked] }));
    expect(orders.decode(message)).toEqual(order);
    expect(orders.mask(tvf(Class, { 6: PAN })).isEmpty()).toBe(true);
  });
});

describe('a contract', () => {
  it('refuses an all-text message nested too deep', () => {
    let message = tvf(SimpleStringTvf);
    for (let level = 0; level < 100; level++) message = tvf(SimpleStringTvf, { 11: message });
    expect(() => orders.decode(message)).toThrow(/at most 64 levels/);
  });

  it('gives the same outcome on its fast path as through the interface', () => {
    class Plain extends TypedTvf {}
    class Scalars {
      @Tag(1) a?: string;
      @Tag(3) b?: number;
      @Tag(4) c?: boolean;
      @Tag(6, { type: 'signed' }) d?: number;
      @Tag(7, { type: 'unsigned' }) e?: number;
      @Tag(8, { type: 'float' }) f?: number;
      @Tag(9, { type: 'byte' }) 'g"\n'?: number;
    }
    const contract = contractOf(Scalars);
    const outcome = (action: () => unknown) => {
      try {
        return action();
      } catch (error) {
        return String(error);
      }
    };
    const values = [undefined, null, '', '1', true, false, 0, -0, 1, -1, 256, 1.5, NaN, 2 ** 53, 2n ** 60n + 1n];
    for (const property of ['a', 'b', 'c', 'd', 'e', 'f', 'g"\n']) {
      for (const value of values) {
        const encode = (Class: TvfClass) => outcome(() => contract.encode({ [property]: value }, Class));
        expect(encode(TypedTvf)).toEqual(encode(Plain));
      }
    }
    const stored = fc.constantFrom<any>(
      ...values,
      tvf.byte(1),
      tvf.byte(2),
      tvf.unsigned(1),
      tvf.float(1),
      new Date(1),
    );
    const property = fc.property(fc.array(fc.tuple(fc.nat(10), stored), { maxLength: 3 }), (entries) => {
      const decode = (Class: TvfClass) => outcome(() => contract.decode(tvf(Class, Object.fromEntries(entries))));
      expect(decode(TypedTvf)).toEqual(decode(Plain));
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

it('refuses a value that the default of an untagged property would silently replace', () => {
  class Quote {
    @Tag(4) amount!: number;
    currency = 'EUR';
  }
  expect(contractOf(Quote).encode({ amount: 1, currency: 'EUR' }).keys()).toEqual([4]);
  expect(() => contractOf(Quote).encode({ amount: 1, currency: 'JPY' })).toThrow('Quote.currency has no @Tag');
});
