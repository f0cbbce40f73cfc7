// Loads all that a program under test may, and runs a flow, for code-cache.js to record.
const { readdirSync } = require('node:fs');
const { resolve } = require('node:path');

for (const name of ['tvf', 'core', 'builtins', 'flow'])
  for (const file of readdirSync(`packages/${name}/dist`, { recursive: true }))
    if (file.endsWith('.js') && !/page\/|worker-main/.test(file)) require(resolve(`packages/${name}/dist`, file));
for (const library of ['sucrase', 'libsql', 'fastify', 'undici', 'pg', 'kafkajs', 'amqplib', '@nats-io/jetstream'])
  require(library);
process.argv.splice(2, Infinity, 'flow', '-i', 'file:package.json', '-o', 'dummy:');
require('../../packages/cli/bin/prosa');
