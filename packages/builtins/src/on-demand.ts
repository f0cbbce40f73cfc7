import type * as crypto from 'node:crypto';
import type * as admin from './admin/admin-server';
import type * as http from './http/workings';
import type * as iso8583 from './iso8583/responder';
import type * as nats from './nats/workings';
import type * as tcp from './tcp/workings';

/* eslint-disable @typescript-eslint/no-require-imports -- `import()` does not work under jest */

/** What is behind each processor. An application has all their classes and uses few, so each is loaded on first use. */
export const onDemand = {
  get admin(): typeof admin {
    return require('./admin/admin-server') as typeof admin;
  },
  get crypto(): typeof crypto {
    return require('node:crypto') as typeof crypto;
  },
  get http(): typeof http {
    return require('./http/workings') as typeof http;
  },
  get iso8583(): typeof iso8583 {
    return require('./iso8583/responder') as typeof iso8583;
  },
  get nats(): typeof nats {
    return require('./nats/workings') as typeof nats;
  },
  get tcp(): typeof tcp {
    return require('./tcp/workings') as typeof tcp;
  },
};
