import { maskFilter, masks, SimpleStringTvf, tvf, type TvfClass, TypedTvf } from './index';

const PAN = '4111111111111111';

describe('the ready masks', () => {
  it('keep the first six and last four of a card number', () => {
    expect([masks.pan(PAN), masks.pan('4222222222222')]).toEqual(['411111******1111', '422222***2222']);
  });

  it('leave nothing of a value too short to be one', () => {
    expect(['', '1234', '123456789012'].map(masks.pan)).toEqual(['', '****', '************']);
  });

  it('fill one star for each character', () => {
    expect(masks.fill('é€😀')).toBe('***');
  });
});

describe.each<TvfClass>([TypedTvf, SimpleStringTvf])('maskFilter on %p', (Class) => {
  it('masks a copy by tag and by path, and adds no field', () => {
    const fields = { 1: 'open', 2: PAN, 3: 123, 5: { 1: 'pin', 2: 'open' }, 6: [{ 1: PAN }, { 1: BigInt(PAN) }] };
    const message = tvf(Class, fields);
    const filter = maskFilter({ 2: 'pan', 3: 'fill', '5.1': 'hide', '6.*.1': 'pan', 7: 'fill', '8.1': 'fill' });
    const pan = '411111******1111';
    expect(filter.filter(message)).toEqual(
      tvf(Class, { 1: 'open', 2: pan, 3: '***', 5: { 2: 'open' }, 6: [{ 1: pan }, { 1: pan }] }),
    );
    expect(message).toEqual(tvf(Class, fields));
  });

  it('removes a field that is not nested as the path expects, or whose mask throws', () => {
    const filter = maskFilter({ '1.1': 'pan', 2: (text) => JSON.parse(text), 3: (text) => text.slice(-2) });
    expect(filter.filter(tvf(Class, { 1: PAN, 2: 'x', 3: 'abcd' }))).toEqual(tvf(Class, { 3: 'cd' }));
  });
});

describe('maskFilter', () => {
  it('removes a field that has no text form', () => {
    expect(
      maskFilter({ 1: 'fill', 2: 'pan' })
        .filter(tvf({ 1: tvf.bytes('00'), 2: [PAN] }))
        .isEmpty(),
    ).toBe(true);
  });

  it('refuses a bad path or mask when it is built', () => {
    expect(() => maskFilter({ '5.': 'pan' })).toThrow('Mask path "5.": write tags');
    expect(() => maskFilter({ 5: 'toString' as never })).toThrow('Mask path "5": unknown mask');
  });
});
