import fc from 'fast-check';
import { formatAddress, parseAddress } from './address';

it.each([
  ['tcp://host:7000', { host: 'host', port: 7000, tls: false }],
  ['host:7000', { host: 'host', port: 7000, tls: false }],
  ['127.0.0.1:0', { host: '127.0.0.1', port: 0 }],
  ['[::1]:7000', { host: '::1', port: 7000 }],
  ['TLS://[2001:db8::1]:1/', { host: '2001:db8::1', port: 1, tls: true }],
  ['ssl://host:1', { tls: true }],
  ['iso+ssl://host:1', { tls: true }],
  ['tcp+tls://host:1', { tls: true }],
  ['https://user:p%40ss@host/pay?a=b', { host: 'host', port: 443, tls: true }],
  ['http://host', { port: 80, tls: false }],
  ['unix:///run/my app.sock', { path: '/run/my app.sock', tls: false }],
  ['unix://app.sock', { path: 'app.sock' }],
  ['unix+tls:///run/app.sock', { path: '/run/app.sock', host: 'localhost', tls: true }],
])('reads %s', (url, address) => expect(parseAddress(url)).toMatchObject(address));

it.each([
  ['tsl://host:1', /unknown scheme/],
  ['tcp://host', /needs a port/],
  ['host:65536', /needs a port/],
  [':7000', /must be like/],
  ['::1:7000', /must be like/],
  ['[nope]:7000', /must be like/],
  ['unix://', /needs a path/],
  [`unix:///${'a'.repeat(200)}`, /over 103 bytes/],
])('refuses %s', (url, message) => expect(() => parseAddress(url)).toThrow(message));

it('reads back what it writes', () => {
  const address = fc.record({
    host: fc.oneof(fc.domain(), fc.ipV4(), fc.ipV6()),
    port: fc.nat(65_535),
    tls: fc.boolean(),
  });
  fc.assert(
    fc.property(address, fc.constantFrom('tcp', 'http'), (given, scheme) => {
      expect(parseAddress(formatAddress(scheme, { ...given, path: undefined }))).toMatchObject(given);
    }),
    { seed: 1 },
  );
});
