import { type ConfigProblem, suggest } from '@prosa/core';
import { reasonOf } from '../reason';
import { shortName } from '../records/catalog';
import type { Serializer } from '../records/serializer-names';
import { readSchema } from '../records/serializers';
import { PLAIN_NAME } from '../store/queue-url';

export type Side = 'input' | 'output' | 'error';

const TOPICS: Record<Side, readonly string[]> = {
  input: ['kafka.input.topics', 'read.topics'],
  output: ['kafka.output.topics', 'write.topics'],
  error: ['kafka.error.topics', 'error.topics'],
};
const SIDES = Object.keys(TOPICS) as Side[];
const BROKERS = ['kafka.metadata.broker.list', 'bootstrap.servers'];
const KNOWN = [
  ...Object.values(TOPICS).flatMap((keys) => keys.flatMap((key) => [key, `${key}.serializer`])),
  ...BROKERS,
  'avro.input.schema',
  'avro.output.schema',
];
/** Keys that tune Spark, or a Kafka cluster and its clients. */
const TUNING =
  /^(spark|jvm)\.|^kafka\.(zookeeper\.quorum|topic\.[\w.]+|acks|batch\.size|linger\.ms|manual\.offset\.reset|message\.key\.field)$|^(window|slide)\.duration$|\.topics\.key\.serializer$/;

const SERIALIZERS = new Map<string, Serializer>([
  ['none', 'none'],
  ['json', 'json'],
  ['extendedjson', 'json'],
  ['avro', 'avro'],
  ['string', 'string'],
  ['bytes', 'bytes'],
  ['bytesarray', 'bytes'],
  // Java's own binary form. Between streams that all run here, JSON does its work.
  ['kryo', 'json'],
]);

const plainName = (serializer: string): string =>
  shortName(serializer)
    .toLowerCase()
    .replace(/serializer$/, '');

/** The `configuration` of a stream. */
export class StreamKeys {
  constructor(private readonly keys: Readonly<Record<string, string>>) {}

  /** Empty for `none`. */
  topics(side: Side): string[] {
    const topics = (this.first(TOPICS[side]) ?? '').split(',').map((topic) => topic.trim());
    return [...new Set(topics)].filter((topic) => topic !== '' && topic !== 'none');
  }

  /** Whether it reads or writes the topic. */
  names(topic: string): boolean {
    return SIDES.some((side) => this.topics(side).includes(topic));
  }

  serializer(side: Side): Serializer | undefined {
    return SERIALIZERS.get(plainName(this.first(TOPICS[side].map((key) => `${key}.serializer`)) ?? ''));
  }

  schema(side: Side): string | undefined {
    return this.keys[`avro.${side}.schema`];
  }

  broker(): string | undefined {
    return this.first(BROKERS)?.replace(/ |PLAINTEXT:\/\//gi, '') || undefined;
  }

  tuning(): string[] {
    return Object.keys(this.keys).filter((key) => TUNING.test(key));
  }

  usesKryo(): boolean {
    return Object.entries(this.keys).some(
      ([key, value]) => KNOWN.includes(key) && key.endsWith('.serializer') && plainName(value) === 'kryo',
    );
  }

  problems(): ConfigProblem[] {
    const problems = Object.entries(this.keys).flatMap(([key, value]) => {
      const message = this.mistakeAt(key, value);
      return message === undefined ? [] : { key, message };
    });
    for (const [first = '', second = ''] of [...Object.values(TOPICS), BROKERS])
      if (first in this.keys && second in this.keys)
        problems.push({ key: second, message: `means the same as ${first}. Keep one of them.` });
    return problems;
  }

  private mistakeAt(key: string, value: string): string | undefined {
    if (TUNING.test(key) || BROKERS.includes(key)) return undefined;
    if (!KNOWN.includes(key)) return `unknown key. ${suggest(key, KNOWN)}`;
    const side = SIDES.find((each) => TOPICS[each].includes(key.replace('.serializer', '')));
    if (side === undefined) return schemaMistake(value);
    if (!key.endsWith('.serializer')) {
      if (side === 'error' && this.topics(side).length > 1) return 'must name one topic.';
      return this.topics(side).every((topic) => PLAIN_NAME.test(topic))
        ? undefined
        : 'must be names of letters, digits and . _ -, with commas between.';
    }
    const serializer = SERIALIZERS.get(plainName(value));
    if (serializer === undefined)
      return `${shortName(value)} is not supported. Use none, JsonSerializer, AvroSerializer, StringSerializer or BytesArraySerializer.`;
    return serializer === 'avro' && side !== 'error' && this.schema(side) === undefined
      ? `needs avro.${side}.schema beside it.`
      : undefined;
  }

  private first(keys: readonly string[]): string | undefined {
    return keys.map((key) => this.keys[key]).find((value) => value !== undefined);
  }
}

function schemaMistake(schema: string): string | undefined {
  try {
    readSchema(schema);
    return undefined;
  } catch (error) {
    return `${reasonOf(error)}.`;
  }
}
