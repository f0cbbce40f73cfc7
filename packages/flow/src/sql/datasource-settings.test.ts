import { readDatasource } from './datasource-settings';

it.each(['a?private', 'a&private=b', 'a/b?private', 'a@b?private'])('shows no part of the password %s', (password) => {
  const url = `postgres://teller:${password}@127.0.0.1/ledger`;
  for (const given of [url, { url }]) {
    expect(() => readDatasource(given)).toThrow('Percent-encode');
    expect(() => readDatasource(given)).not.toThrow('private');
  }
});

it.each(['127.0.0.1:5432', '[::1]:5432', 'a:b@127.0.0.1'])('takes an @ in a parameter after %s', (place) => {
  expect(readDatasource(`postgres://${place}/ledger?user=teller@bank`)).toMatchObject({ user: 'teller@bank' });
});
