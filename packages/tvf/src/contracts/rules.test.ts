import { inspect } from 'node:util';
import { IsCreditCard, IsOptional, Length, Min, registerDecorator, ValidateIf, ValidateNested } from 'class-validator';
import { contractOf, Tag, tvf, type TvfFields } from '../index';

class Card {
  @Tag(2) @IsCreditCard() pan!: string;
}
class Item {
  @Tag(1) @Min(1) amount!: number;
}
class Basket {
  @Tag(1) card?: Card;
  @Tag(2, { type: [Item] }) items?: Item[];
}

function errorOf(type: new () => object, fields: TvfFields): Error | undefined {
  try {
    contractOf(type).decode(tvf(fields));
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

describe('class-validator rules', () => {
  it('run for the receiver and not for the sender', () => {
    const message = contractOf(Item).encode({ amount: 0 });
    expect(() => contractOf(Item).decode(message)).toThrow('amount (tag 1): breaks the rule min(1)');
  });

  it('run in nested contracts and list items without @ValidateNested, and in subclasses', () => {
    expect(errorOf(Basket, { 1: { 2: '4111111111111111' }, 2: [{ 1: 1 }] })).toBeUndefined();
    expect(errorOf(Basket, { 1: { 2: '1' } })).toMatchObject({ kind: 'conversion', field: 'card.pan', tag: 2 });
    expect(errorOf(Basket, { 2: [{ 1: 1 }, { 1: 1 }, { 1: 0 }] })).toMatchObject({ field: 'items[2].amount' });
    expect(errorOf(class extends Item {}, { 1: 0 })).toMatchObject({ field: 'amount' });
  });

  it('make a field required', () => {
    expect(errorOf(Item, {})).toMatchObject({ kind: 'field-not-found', message: 'amount (tag 1): missing' });
  });

  it('let an optional field be missing, and still check one that is there', () => {
    class Notes {
      @Tag(1) bare?: string;
      @Tag(2) @IsOptional() @Length(2) marked?: string;
      @Tag(3, { optional: true }) @Length(2) tagged?: string;
      @Tag(4) @Min(1) count: number = 1;
    }
    expect(contractOf(Notes).decode(tvf())).toEqual({ count: 1 });
    expect(errorOf(Notes, { 2: 'x' })).toMatchObject({ field: 'marked' });
    expect(errorOf(Notes, { 3: 'x' })).toMatchObject({ field: 'tagged' });
  });

  it('require a section under @ValidateNested, and accept one whose class has no rule', () => {
    class Sections {
      @Tag(1) @ValidateNested() needed!: Basket;
      @Tag(2) @IsOptional() @ValidateNested() spare?: Basket;
      @Tag(3) @ValidateIf(() => false) @ValidateNested() unused?: Basket;
    }
    expect(errorOf(Sections, {})).toMatchObject({ kind: 'field-not-found', field: 'needed' });
    expect(errorOf(Sections, { 1: {} })).toBeUndefined();
  });

  it('let an optional field be missing inside a section under @ValidateNested', () => {
    class Inner {
      @Tag(1, { optional: true }) @Length(2) note?: string;
    }
    class Outer {
      @Tag(1) @ValidateNested() inner!: Inner;
    }
    expect(errorOf(Outer, { 1: {} })).toBeUndefined();
    expect(errorOf(Outer, { 1: { 1: 'x' } })).toMatchObject({ field: 'inner.note' });
  });

  it('never put the value in the error, whatever their message or what they throw', () => {
    class Leaky {
      @Tag(1, { optional: true }) @Length(1, 2, { message: '$property $value is over $constraint2' }) a?: string;
      @Tag(2, { optional: true }) @Length(1, 2, { message: ({ value }) => `bad ${value}` }) b?: string;
      @Tag(3) @ValidateIf(({ c }) => c !== undefined && JSON.parse(c)) @Length(1) c?: string;
    }
    const errors = [1, 2, 3].map((tag) => errorOf(Leaky, { [tag]: 'hunter2' }));
    expect(errors.map((error) => error?.message)).toEqual([
      'a (tag 1): a (hidden) is over 2',
      'b (tag 2): breaks the rule isLength(1, 2)',
      'a validation rule of Leaky threw',
    ]);
    expect(inspect(errors, { showHidden: true, depth: null })).not.toContain('hunter2');
  });

  it('may not be asynchronous', () => {
    class Remote {
      @Tag(1) id!: string;
    }
    registerDecorator({ target: Remote, propertyName: 'id', async: true, validator: { validate: async () => false } });
    expect(() => contractOf(Remote)).toThrow('Bad contract Remote.id: an asynchronous rule would be skipped');
  });
});
