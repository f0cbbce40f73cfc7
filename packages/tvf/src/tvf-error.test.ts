import { TvfError } from './tvf-error';

describe('TvfError', () => {
  it('names its place', () => {
    expect(String(new TvfError('conversion', 'not an integer', 4))).toBe('TvfError: Tag 4: not an integer');
    expect(new TvfError('field-not-found', 'missing', 2, 'card.pan').message).toBe('card.pan (tag 2): missing');
  });

  it('recognises the errors of a second copy of the package, and no others', () => {
    let Other = TvfError;
    jest.isolateModules(() => (Other = require('./tvf-error').TvfError));
    expect(Other).not.toBe(TvfError);
    expect(new Other('conversion', 'x') instanceof TvfError).toBe(true);
    expect([new Error('x'), null, 'x'].some((value) => value instanceof TvfError)).toBe(false);
  });

  it('does not pass for its own subclass', () => {
    class Special extends TvfError {}
    expect(new TvfError('conversion', 'x') instanceof Special).toBe(false);
    expect(new Special('conversion', 'x') instanceof Special).toBe(true);
  });
});
