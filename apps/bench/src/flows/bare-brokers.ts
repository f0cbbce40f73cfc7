// What a user would write on each client alone, with the flow's acknowledgements: up to 100 messages are sent with their
// ids, the broker confirms them, and only then are they acknowledged.
// Arguments: fill, move or count; the broker's URL; the name of the input or the output; the number of messages.
import type * as JetStream from '@nats-io/jetstream';
import type * as Nats from '@nats-io/transport-node';
import type * as Amqp from 'amqplib';
import type * as Kafka from 'kafkajs';

/* eslint-disable @typescript-eslint/no-require-imports -- each side loads one client, as the flow does */

const [BATCH, PREFETCH] = [100, 256];

interface Client {
  fill(name: string, bodies: readonly string[]): Promise<void>;
  move(from: string, to: string, count: number): Promise<void>;
  count(name: string): Promise<number>;
}

/** Works on up to 100 of what has come, one batch at a time, until there have been `count`. */
function batcher<T>(count: number, work: (batch: T[]) => Promise<void>): { add(item: T): void; done: Promise<void> } {
  const waiting: T[] = [];
  let wake = (): void => undefined;
  const run = async (): Promise<void> => {
    for (let left = count; left > 0;) {
      if (waiting.length === 0) await new Promise<void>((resolve) => (wake = resolve));
      const batch = waiting.splice(0, BATCH);
      await work(batch);
      left -= batch.length;
    }
  };
  const add = (item: T): void => {
    if (waiting.push(item) === 1) wake();
  };
  return { add, done: run() };
}

async function inBatches<T>(items: readonly T[], work: (batch: T[], first: number) => Promise<unknown>): Promise<void> {
  for (let first = 0; first < items.length; first += 1000) await work(items.slice(first, first + 1000), first);
}

async function amqp(url: string): Promise<Client> {
  const connection = await (require('amqplib') as typeof Amqp).connect(url, { noDelay: true });
  const [input, output] = [await connection.createChannel(), await connection.createConfirmChannel()];
  return {
    async fill(name, bodies): Promise<void> {
      await output.assertQueue(name);
      await inBatches(bodies, (batch, first) => {
        batch.forEach((body, index) =>
          output.sendToQueue(name, Buffer.from(body), { persistent: true, messageId: `m${first + index}` }),
        );
        return output.waitForConfirms();
      });
    },
    async move(from, to, count): Promise<void> {
      await output.assertQueue(to);
      const batches = batcher<Amqp.Message>(count, async (batch) => {
        for (const { content, properties } of batch)
          output.sendToQueue(to, content, {
            persistent: true,
            mandatory: true,
            messageId: String(properties.messageId),
          });
        await output.waitForConfirms();
        input.ack(batch.at(-1) as Amqp.Message, true);
      });
      await input.prefetch(PREFETCH);
      await input.consume(from, (message) => batches.add(message as Amqp.Message));
      await batches.done;
      await input.close();
    },
    count: async (name) => (await output.checkQueue(name)).messageCount,
  };
}

async function nats(url: string): Promise<Client> {
  const { AckPolicy, jetstreamManager, RetentionPolicy } = require('@nats-io/jetstream') as typeof JetStream;
  const connection = await (require('@nats-io/transport-node') as typeof Nats).connect({ servers: url });
  const manager = await jetstreamManager(connection);
  const client = manager.jetstream();
  const make = (name: string): Promise<unknown> =>
    manager.streams.add({ name, subjects: [name], retention: RetentionPolicy.Workqueue });
  return {
    async fill(name, bodies): Promise<void> {
      await make(name);
      await inBatches(bodies, (batch, first) =>
        Promise.all(batch.map((body, index) => client.publish(name, body, { msgID: `m${first + index}` }))),
      );
    },
    async move(from, to, count): Promise<void> {
      await make(to);
      await manager.consumers.add(from, {
        durable_name: from,
        ack_policy: AckPolicy.Explicit,
        max_ack_pending: PREFETCH + BATCH,
      });
      const batches = batcher<JetStream.JsMsg>(count, async (batch) => {
        await Promise.all(
          batch.map(({ data, headers }) => client.publish(to, data, { msgID: headers?.get('Nats-Msg-Id') })),
        );
        for (const message of batch) message.ack();
      });
      await (
        await client.consumers.get(from, from)
      ).consume({ max_messages: PREFETCH, callback: (message) => batches.add(message) });
      await batches.done;
      await connection.flush();
    },
    count: async (name) => (await manager.streams.info(name)).state.messages,
  };
}

async function kafka(url: string): Promise<Client> {
  const { Kafka: Cluster, CompressionTypes, logLevel, Partitioners } = require('kafkajs') as typeof Kafka;
  const cluster = new Cluster({ brokers: [new URL(url).host], logLevel: logLevel.NOTHING });
  const producer = cluster.producer({ createPartitioner: Partitioners.DefaultPartitioner });
  await producer.connect();
  return {
    // Compressed, because the mock keeps only 5 MB of each of its four partitions.
    fill: (topic, bodies) =>
      inBatches(bodies, (batch, first) =>
        producer.send({
          topic,
          compression: CompressionTypes.GZIP,
          messages: batch.map((value, index) => ({ value, headers: { MID: `m${first + index}` } })),
        }),
      ),
    async move(from, to, count): Promise<void> {
      const consumer = cluster.consumer({ groupId: from, maxWaitTimeInMs: 250 });
      await consumer.connect();
      await consumer.subscribe({ topic: from, fromBeginning: true });
      let left = count;
      await new Promise<void>((resolve, reject) => {
        const eachBatch = async ({ batch: { topic, partition, messages } }: Kafka.EachBatchPayload): Promise<void> => {
          for (let first = 0; first < messages.length; first += BATCH) {
            const batch = messages.slice(first, first + BATCH);
            await producer.send({
              topic: to,
              acks: -1,
              messages: batch.map(({ key, value, headers }) => ({ key, value, headers })),
            });
            await consumer.commitOffsets([{ topic, partition, offset: String(Number(batch.at(-1)?.offset) + 1) }]);
            if ((left -= batch.length) === 0) resolve();
          }
        };
        consumer.run({ autoCommit: false, eachBatch }).catch(reject);
      });
      await consumer.disconnect();
    },
    async count(topic): Promise<number> {
      const admin = cluster.admin();
      await admin.connect();
      return (await admin.fetchTopicOffsets(topic)).reduce((sum, { high }) => sum + Number(high), 0);
    },
  };
}

async function main(action: string, url: string, name: string, count: number): Promise<void> {
  const client = await { 'amqp:': amqp, 'nats:': nats, 'kafka:': kafka }[new URL(url).protocol as 'amqp:'](url);
  if (action === 'fill') {
    const { payment } = require('../subject') as typeof import('../subject');
    await client.fill(
      name,
      Array.from({ length: count }, (_, index) => JSON.stringify(payment(index))),
    );
  } else if (action === 'move') await client.move(name, `${name}-out`, count);
  else console.log(await client.count(name));
  process.exit(0);
}

const [, , action = '', url = '', name = '', count] = process.argv;
void main(action, url, name, Number(count));
