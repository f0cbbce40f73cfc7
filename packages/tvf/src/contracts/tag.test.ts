import { contractOf, SimpleStringTvf, Tag, type TagOptions, tvf, TypedTvf } from '../index';

/** A class with one property, as compiled with or without decorator metadata. */
function declare(designType: unknown, options?: TagOptions, tag = 1) {
  class Sample {}
  if (designType) Reflect.defineMetadata('design:type', designType, Sample.prototype, 'value');
  Tag(tag, options)(Sample.prototype, 'value');
  return Sample;
}

describe('@Tag', () => {
  it('gives one contract for a class, even one with no field', () => {
    class Empty {}
    expect(contractOf(Empty)).toBe(contractOf(Empty));
    expect(contractOf(Empty).encode({}).putString(1, 'a').keys()).toEqual([1]);
    expect(contractOf(Empty).decode(tvf({ 1: 'a' }))).toStrictEqual(new Empty());
  });

  it('keeps a default for a missing field, and takes the type from it', () => {
    class Page {
      @Tag(1) size = 20;
    }
    expect([tvf(), tvf({ 1: '5' })].map((message) => contractOf(Page).decode(message).size)).toEqual([20, 5]);
  });

  it('is inherited, may be repeated by a subclass, and keeps the mask then', () => {
    class Base {
      @Tag(1) id!: string;
      @Tag(2, { mask: 'fill' }) secret!: string;
    }
    class Derived extends Base {
      @Tag(5) override secret: string = '';
      @Tag(3) extra!: string;
    }
    const value = { id: 'a', secret: 'bb', extra: 'c' };
    expect(contractOf(Derived).mask(contractOf(Derived).encode(value))).toEqual(tvf({ 1: 'a', 3: 'c', 5: '**' }));
    expect(contractOf(Base).encode(value)).toEqual(tvf({ 1: 'a', 2: 'bb' }));
  });

  it('gives a property declared with a class of message that class', () => {
    const contract = contractOf(declare(TypedTvf));
    expect(contract.decode(tvf(SimpleStringTvf, { 1: { 1: 'a' } }))).toEqual({ value: expect.any(TypedTvf) });
  });

  it.each<[TagOptions, unknown]>([
    [{ type: 'number' }, 1.5],
    [{ type: String }, 'a'],
    [{ type: BigInt }, 5n],
    [{ type: [Date] }, [new Date(5)]],
    [{ type: 'unsigned', bigint: true }, 5n],
    [{ type: () => [declare(String)] }, [{ value: 'a' }]],
  ])('needs no metadata with %p', (options, value) => {
    const contract = contractOf(declare(undefined, options));
    expect(contract.decode(contract.encode({ value }))).toEqual({ value });
  });

  it.each<[unknown, TagOptions, string]>([
    [undefined, {}, 'no decorator metadata'],
    [Object, {}, 'records no union'],
    [Array, {}, "type: \\['string'\\]"],
    [URL, {}, 'its class URL has no @Tag field'],
    [String, { type: 'unsigned' }, "does not suit a String property. Use 'string'"],
    [String, { type: ['string'] }, 'declared as String'],
    [BigInt, { type: 'float' }, 'a bigint needs'],
    [Object, { type: 'text' as never }, 'unknown type'],
    [Object, { type: undefined }, 'circular import'],
    [String, { mask: 'stars' as never }, 'unknown mask'],
    [String, { required: true, optional: true }, 'both required and optional'],
  ])('names the class, the property and the fix for %p with %p', (designType, options, fix) => {
    expect(() => contractOf(declare(designType, options))).toThrow(new RegExp(`^Bad contract Sample.value: .*${fix}`));
  });

  it('refuses a bad or repeated tag, each time it is asked', () => {
    class Twice {
      @Tag(1) a!: string;
      @Tag(1) b!: string;
    }
    expect(() => contractOf(declare(Twice))).toThrow('Twice.b: tag 1 is also on a');
    expect(() => contractOf(Twice)).toThrow('Twice.b: tag 1 is also on a');
    expect(() => contractOf(declare(String, {}, -1))).toThrow('its tag must be');
  });

  it('says when it is compiled as a standard decorator', () => {
    expect(() => Tag(1)(undefined as never, { kind: 'field' } as never)).toThrow('experimentalDecorators');
  });
});
