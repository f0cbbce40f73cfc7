import { inspect } from 'node:util';
import { maskFilter, Tag, tvf } from '@prosa/tvf';
import fc from 'fast-check';
import { defineService } from '../../bus/service';
import { Redactor } from './redactor';

class Card {
  @Tag(1, { mask: 'hide' }) cvv!: string;
}
class Payment {
  @Tag(2, { mask: 'fill' }) holder!: string;
  @Tag(3) card!: Card;
}
class Other {
  @Tag(2) city!: string;
}
const definitions = new Map([['PAY', defineService('PAY', Payment, Other)]]);
const redactor = new Redactor(['s3cret'], [maskFilter({ 9: 'hide' })], definitions);

describe('text', () => {
  it('hides any secret wherever it stands', () => {
    const property = fc.property(
      fc.string(),
      fc.stringMatching(/^[^*]{3,40}$/),
      fc.string(),
      (before, secret, after) => {
        expect(new Redactor([secret]).text(before + secret + after + secret)).not.toContain(secret);
      },
    );
    fc.assert(property, { seed: 3, numRuns: 500 });
  });

  it.each([
    [['abc', 'abcdef'], 'abcdef', '***'],
    [['4111111111111111'], '4111111111111111', '***'],
    [['https://u:p@host/hook/token'], 'at https://u:p@host/hook/token', 'at ***'],
    [['056'], '4000056655665556', '400005******5556'],
    [['', 'a'], 'a cat', 'a cat'],
  ])('with the secrets %j turns %s into %s', (secrets, text, clean) => {
    expect(new Redactor(secrets).text(text)).toBe(clean);
  });
});

describe('messages', () => {
  const message = tvf({ 2: 'Ann', 3: { 1: '937' }, 9: 'pin', 10: 'shown' });

  it("get their contract's masks and the filters, or else the masks of every contract", () => {
    expect(redactor.message(message, Other)?.keys()).toEqual([2, 3, 10]);
    expect(redactor.message(message, Other)?.getString(2)).toBe('Ann');
    expect(redactor.message(message)?.equals(tvf({ 2: '***', 3: {}, 10: 'shown' }))).toBe(true);
    expect(message.getString(2)).toBe('Ann');
  });

  it('give up the values that their masks hide', () => {
    expect(redactor.secretsIn('PAY', message).sort()).toEqual(['937', 'Ann', 'pin']);
  });

  it('count as all secret when a filter throws', () => {
    const broken = new Redactor([], [{ filter: (given) => given.getBuffer(99) }]);
    expect(broken.message(message)).toBeUndefined();
    expect(broken.secretsIn('ANY', message)).toContain('shown');
  });
});

it('cleans the keys, numbers and lists of attributes, but not a time', () => {
  expect(redactor.attributes({ s3cret: ['s3cret'], n: 4111111111111111, at: 1700000000004, cvv: 937 })).toEqual({
    '***': ['***'],
    n: '411111******1111',
    at: 1700000000004,
    cvv: '***',
  });
});

describe('errors', () => {
  it('stay the same object when they hold no secret, even with a cycle', () => {
    const error = new Error('fine');
    error.cause = { error };
    expect(redactor.error(error)).toBe(error);
  });

  it('are copied with their class, and with no secret in a cause, a list, a property or a cycle', () => {
    const error = Object.assign(new AggregateError([new TypeError('937')], 's3cret'), {
      sent: { cvv: '937' },
      code: 7,
    });
    error.cause = error;
    const clean = redactor.error(error, ['937']);
    expect(inspect(clean, { depth: null }).replace(/:\d+/g, '')).not.toMatch(/s3cret|937/);
    expect(clean).toBeInstanceOf(AggregateError);
    expect([clean.code, clean.cause === clean, error.message]).toEqual([7, true, 's3cret']);
  });

  it('keep a code that only the original can give', () => {
    class Sealed extends Error {
      readonly #code = 20;
      get code() {
        return this.#code;
      }
    }
    const { code, message } = redactor.error(new Sealed('s3cret'));
    expect([code, message]).toEqual([20, '***']);
  });

  it('are cut where their causes go too deep to be searched', () => {
    let error = new Error('s3cret');
    for (let depth = 0; depth < 50; depth++) error = new Error('outer', { cause: error });
    expect(inspect(redactor.error(error), { depth: null })).not.toContain('s3cret');
  });

  it('are replaced when they cannot be read', () => {
    const error = Object.defineProperty(new Error('s3cret'), 'detail', { get: () => JSON.parse('{') });
    expect(redactor.error(error).message).toBe('An error that cannot be read was thrown');
  });
});
