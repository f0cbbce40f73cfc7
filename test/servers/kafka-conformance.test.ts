import { brokerForFile, conforms, KafkaMock } from '../support/brokers';

// The mock makes each new group wait 3 s, so the cases run side by side.
const serial = globalThis.it;
globalThis.it = serial.concurrent;
conforms(
  'kafka',
  brokerForFile(() => new KafkaMock()),
  ['shared-browser', 'browser', 'consumer', 'subscriber'],
  { session_timeout: '3s' },
);
globalThis.it = serial;
