import { Tag, tvf } from '@prosa/tvf';
import { MaxLength, validateSync } from 'class-validator';
import fc from 'fast-check';
import { defineService } from '../../bus/service';
import { Secret } from '../../config/secret';
import { Redactor } from '../secrets/redactor';
import { loggable } from './loggable';

class Card {
  @Tag(1, { mask: 'hide' }) @MaxLength(3) cvv!: string;
  @Tag(2) brand!: string;
}
class Wallet {
  @Tag(2, { mask: 'fill' }) holder!: string;
  @Tag(3) main!: Card;
  @Tag(4, { type: [Card] }) others!: Card[];
}
const redactor = new Redactor([], [], new Map([['W', defineService('W', Wallet, Wallet)]]));
const copy = (value: unknown) => loggable(value, redactor);
const card = Object.assign(new Card(), { cvv: '937', brand: 'visa' });

it('shows an error with its properties and causes', () => {
  const cause = new AggregateError([new RangeError('inner')], 'several');
  expect(copy(Object.assign(new Error('outer', { cause }), { code: 'E1' }))).toMatchObject({
    name: 'Error',
    message: 'outer',
    code: 'E1',
    stack: expect.stringContaining('loggable.test.ts'),
    cause: { message: 'several', errors: [{ name: 'RangeError', message: 'inner' }] },
  });
});

it('shows what JSON cannot', () => {
  expect(copy([2n ** 70n, NaN, undefined, new Set([1]), new Map([[1, 2]]), new Date(0), Buffer.from('pin')])).toEqual([
    '1180591620717411303424',
    'NaN',
    null,
    [1],
    { 1: 2 },
    '1970-01-01T00:00:00.000Z',
    '[3 bytes]',
  ]);
});

it('marks a cycle, but not an object that comes twice', () => {
  const shared = { n: 1 };
  const loop = { a: shared, b: shared, self: {} };
  loop.self = loop;
  expect(copy(loop)).toEqual({ a: shared, b: shared, self: '[Circular]' });
});

it('masks a contract object, with those nested and listed in it', () => {
  const wallet = Object.assign(new Wallet(), { holder: 'Ann', main: card, others: [card] });
  expect(copy({ wallet, cards: [card] })).toEqual({
    wallet: { holder: '***', main: { 2: 'visa' }, others: { 1: { 2: 'visa' } } },
    cards: [{ brand: 'visa' }],
  });
});

it('masks a plain copy of one by its names, and shows nothing of one that does not fit', () => {
  expect(copy({ holder: 'Ann', main: { ...card } })).toEqual({ holder: '***', main: { cvv: '***', brand: 'visa' } });
  expect(copy(Object.assign(new Wallet(), { holder: 'Ann', others: 5 }))).toBe('[Invalid Wallet]');
});

it('masks a TVF with the known contracts and the net', () => {
  expect(copy(tvf({ 2: 'Ann', 5: 12, 6: { 1: 4111111111111111n }, 7: Buffer.from('pin') }))).toEqual({
    2: '***',
    5: 12,
    6: { 1: '411111******1111' },
    7: '[3 bytes]',
  });
});

it('leaves the value out of a validation error', () => {
  expect(copy(validateSync(Object.assign(new Card(), { cvv: '9370' })))).toEqual([
    { property: 'cvv', constraints: { maxLength: expect.any(String) }, children: [] },
  ]);
});

it('hides secret settings, inherited ones too, and the password of a URL', () => {
  class Base {
    @Secret() pin = 12;
  }
  class Settings extends Base {
    url = new URL('pg://u:p@host/db');
  }
  expect(copy(new Settings())).toEqual({ pin: '***', url: 'pg://***@host/db' });
});

it('bounds what is wide, deep or unreadable', () => {
  const wide = copy(new Array(1e9)) as unknown[];
  expect([wide.length, wide.at(-1)]).toEqual([2000, '[Too many values]']);
  expect(JSON.stringify(copy(JSON.parse('['.repeat(100) + ']'.repeat(100))))).toContain('[Too deep]');
  expect(copy({ odd: { toJSON: () => JSON.parse('{') }, n: 1 })).toEqual({ odd: '[Unreadable]', n: 1 });
});

it('turns anything into data that JSON and another thread take', () => {
  const kinds = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true };
  const property = fc.property(fc.anything({ ...kinds, withNullPrototype: true, withSparseArray: true }), (value) => {
    const plain = copy([value]);
    expect(JSON.stringify(structuredClone(plain))).toBe(JSON.stringify(plain));
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
});
