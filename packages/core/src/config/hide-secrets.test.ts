import fc from 'fast-check';
import { hideCredentials, hideCredentialsInSetting, passwordsIn } from './hide-secrets';

const seeded = { seed: 3, numRuns: 500 };
const password = fc.string({ unit: 'grapheme', minLength: 1 });

it.each([
  ['https://id:token%3D@host/v1', 'https://***@host/v1'],
  ['grpc://id:token=@host:4317', 'grpc://***@host:4317'],
  ['redis://:pw@host', 'redis://***@host'],
  ['https://token@host', 'https://***@host'],
  ['amqp://u:p@ss@host/', 'amqp://***@host/'],
  ['amqp://u:a/b?c#d@host/', 'amqp://***@host/'],
  ['nats://a:b@one,nats://c:d@two', 'nats://***@one,nats://***@two'],
  ['{"url":"pg://u:p@[::1]:5432","by":"a@b"}', '{"url":"pg://***@[::1]:5432","by":"a@b"}'],
])('hides the credentials of %s', (text, hidden) => {
  expect([hideCredentials(text), hideCredentialsInSetting(text)]).toEqual([hidden, hidden]);
});

it.each([
  'ann@example.org',
  'http://host:80/to/a@b',
  'http://[::1]:80/a@b',
  'http://host?to=a@b',
  'http://host:80 by a@b',
])('leaves %s as it is', (text) => {
  expect([hideCredentials(text), hideCredentialsInSetting(text), passwordsIn(text)]).toEqual([text, text, []]);
});

it('hides a token of any length', () => {
  expect(hideCredentials(`https://id:${'x'.repeat(20_000)}@host`)).toBe('https://***@host');
});

it('hides any encoded password within any words, and knows it decoded', () => {
  const words = fc.stringMatching(/^[a-z ,.()]*$/);
  const property = fc.property(words, password, words, (before, secret, after) => {
    const url = `pg://user:${encodeURIComponent(secret)}@host/db`;
    expect(hideCredentials(before + url + after)).toBe(`${before}pg://***@host/db${after}`);
    expect(passwordsIn(url)).toContain(secret);
  });
  fc.assert(property, seeded);
});

it("hides a setting's password even when it is not encoded", () => {
  const property = fc.property(fc.string({ minLength: 1 }), (tail) => {
    fc.pre(!tail.includes('://'));
    expect(hideCredentialsInSetting(`pg://user:p${tail}@host/db`)).toBe('pg://***@host/db');
    expect(passwordsIn(`pg://user:p${tail}@host/db`)).toContain(`p${tail}`);
  });
  fc.assert(property, seeded);
});

// At a quadratic cost, these would take hours.
it.each(['://a:', '://', 'a', 'a:', ':/', '/a:'])('gets through megabytes of "%s"', (piece) => {
  const text = `@ x://${piece.repeat(1_000_000)}`;
  expect(hideCredentials(text) === text).toBe(true);
});
