import { parse } from 'node:path';
import { ConfigError, readSettingsFile } from '@prosa/core';
import { findKind } from '../records/catalog';
import { JobSettings, type StreamSettings } from './job-settings';
import { StreamKeys } from './stream-keys';

type Keys = Record<string, unknown>;

/** URLs in place of the topics of a job with one stream. */
export interface JobEndpoints {
  readonly input?: string;
  readonly output?: string;
  readonly error?: string;
}

/** What a job file comes to. */
export interface JobFlows {
  /** The sections of an application's configuration, each with `proc: flow`. */
  readonly flows: Record<string, Record<string, unknown>>;
  /** What the file says that has no effect here. */
  readonly notices: readonly string[];
}

const SYSTEM = 'shm://jobs';
/** Messages that a stream takes from a topic at once, if it has so many. */
const BATCH = 100;

/** Reads a list of record processors, or a LogIsland job. Throws a `ConfigError` with every mistake, by line. */
export function readJob(path: string, endpoints: JobEndpoints = {}): JobFlows {
  return flowsOfJob(readSettingsFile(JobSettings, path, 'processors'), path, endpoints);
}

/** `path` names the job in errors, and its consumer groups. */
export function flowsOfJob({ engine, processors }: JobSettings, path: string, endpoints: JobEndpoints): JobFlows {
  const refuse = (message: string): never => {
    throw new ConfigError([{ source: path, message }]);
  };
  const { input, output, error } = endpoints;
  if (engine === undefined) {
    const job = {
      proc: 'flow',
      input: input ?? 'file:stdin',
      output: output ?? 'file:stdout',
      error,
      processors: literally(processors),
    };
    return { flows: { job }, notices: [] };
  }
  const named = engine.configuration['spark.app.name'];
  const job = typeof named === 'string' ? named : parse(path).name;
  const streams = engine.streamConfigurations.map((stream) => new Stream(stream, job, endpoints, refuse));
  if (streams.length > 1 && (input ?? output ?? error) !== undefined)
    refuse(
      `has several streams (${streams.map(({ name }) => name).join(', ')}), so their endpoints cannot be overridden. Edit their topics.`,
    );
  const services = engine.controllerServiceConfigurations;
  const shared = services.length > 0 ? { controller_services: literally(services) } : {};
  const flows = new Map<string, Keys>();
  const add = (name: string, keys: Keys): void => {
    // An application has these two keys itself, and does not tell `-` from `_`.
    const free = /^(name|observability)$/.test(name) ? `${name}-stream` : name;
    if ([...flows.keys()].some((other) => other.replaceAll('-', '_') === free.replaceAll('-', '_')))
      refuse(`would have two flows named ${free}. Rename a stream.`);
    flows.set(free, { proc: 'flow', ...keys });
  };
  const readersOf = (url: string): Stream[] => streams.filter(({ inputs }) => inputs.includes(url));
  for (const stream of streams) {
    for (const url of stream.inputs) {
      const [topic, readers] = [url.slice(url.lastIndexOf('/') + 1), readersOf(url)];
      // Readers of one queue would share its messages out, where each must get them all.
      const isCopied = (readers.length > 1 || stream.merges) && url.startsWith(SYSTEM);
      if (isCopied && readers[0] === stream) add(`${topic}-copies`, copier(url, readers));
      const source = isCopied ? stream.copyOf(url) : url;
      const ownTopic = source.slice(source.lastIndexOf('/') + 1);
      if (isCopied && streams.some(({ keys }) => keys.names(ownTopic)))
        refuse(
          `the stream ${stream.name} reads ${topic} through the queue ${ownTopic}, which is a topic too. Rename one.`,
        );
      if (stream.merges && url !== stream.inputs[0]) continue;
      add(stream.inputs.length > 1 && !stream.merges ? `${stream.name}-${topic}` : stream.name, {
        ...stream.flowFrom(source),
        ...shared,
      });
    }
  }
  return { flows: Object.fromEntries(flows), notices: noticesOf(Object.keys(engine.configuration), streams) };
}

const consuming = (url: string): Keys => ({ input: { url, mode: 'consumer' }, mode: 'server', commit_count: BATCH });

function sendingTo([output = 'dummy:', ...more]: readonly string[]): {
  output: string;
  outputs?: Record<string, string>;
} {
  return more.length === 0
    ? { output }
    : { output, outputs: Object.fromEntries(more.map((url, index) => [`output${index + 2}`, url])) };
}

function copier(url: string, readers: readonly Stream[]): Keys {
  const outputs = sendingTo(readers.map((reader) => reader.copyOf(url)));
  const more = Object.keys(outputs.outputs ?? {});
  return { ...consuming(url), ...outputs, logic: more.length === 0 ? ['fwd!'] : ['copy!', ...more] };
}

class Stream {
  readonly name: string;
  readonly keys: StreamKeys;
  readonly inputs: readonly string[];
  /** Its topics go through one queue, because a flow for each would show a stateful processor only a part. */
  readonly merges: boolean;

  constructor(
    private readonly settings: StreamSettings,
    private readonly job: string,
    private readonly endpoints: JobEndpoints,
    refuse: (message: string) => never,
  ) {
    this.name = settings.stream.replace(/[ .]/g, '_');
    this.keys = new StreamKeys(settings.configuration);
    this.inputs = endpoints.input === undefined ? this.urlsOf(this.keys.topics('input')) : [endpoints.input];
    if (this.inputs.length === 0)
      refuse(`the stream ${this.name} has no input. Add kafka.input.topics, or name one with -i.`);
    const stateful = settings.processorConfigurations
      .map(({ component }) => findKind('processor', component))
      .find((kind) => kind?.stateful);
    this.merges = stateful !== undefined && this.inputs.length > 1;
    if (this.merges && !this.inputs.every((url) => url.startsWith(SYSTEM)))
      refuse(
        `the stream ${this.name} reads several topics of a broker, and ${String(stateful?.name)} has to see every record. Join them in another stream first.`,
      );
  }

  copyOf(url: string): string {
    return `${this.merges ? String(this.inputs[0]) : url}.${this.name}`;
  }

  flowFrom(url: string): Keys {
    const { keys, endpoints } = this;
    const isFile = (given: string | undefined): boolean => /^(file|dir):/i.test(given ?? '');
    const [reads, writes, errors] = [
      keys.serializer('input'),
      isFile(endpoints.output) ? 'json' : keys.serializer('output'),
      keys.serializer('error'),
    ];
    const outputs = endpoints.output === undefined ? this.urlsOf(keys.topics('output')) : [endpoints.output];
    const writing = outputs.length === 0 ? 'json' : writes;
    return {
      ...(endpoints.input === undefined ? consuming(url) : { input: url }),
      // Each stream of each job gets the whole of a broker's topic, and its copies share that.
      ...(endpoints.input === undefined &&
        !url.startsWith(SYSTEM) && { input: { url, mode: 'subscriber', subscription: `${this.job}.${this.name}` } }),
      ...sendingTo(outputs),
      error: endpoints.error ?? this.urlsOf(keys.topics('error'))[0],
      processors: literally(this.settings.processorConfigurations),
      input_serializer: reads,
      input_schema: reads === 'avro' ? literally(keys.schema('input')) : undefined,
      output_serializer: writing,
      output_schema: writing === 'avro' ? literally(keys.schema('output')) : undefined,
      error_serializer:
        errors === undefined || errors === 'json' || errors === 'avro' || isFile(endpoints.error) ? undefined : 'none',
    };
  }

  private urlsOf(topics: readonly string[]): string[] {
    // With both ends overridden, the job is being tried away from its broker.
    const broker =
      this.endpoints.input !== undefined && this.endpoints.output !== undefined ? undefined : this.keys.broker();
    if (broker === undefined || topics.length === 0) return topics.map((topic) => `${SYSTEM}/${topic}`);
    return topics.map((topic) => `kafka://${broker}/${topic}`);
  }
}

function noticesOf(keys: readonly string[], streams: readonly Stream[]): string[] {
  const hasGroups = streams.some(({ inputs }) => inputs.some((url) => url.startsWith('kafka:')));
  const engineKeys = keys.filter((key) => !hasGroups || key !== 'spark.app.name');
  const ignored = [...new Set([...engineKeys, ...streams.flatMap(({ keys }) => keys.tuning())])];
  const some =
    ignored.length > 4 ? `${ignored.slice(0, 3).join(', ')} and ${ignored.length - 3} more` : ignored.join(', ');
  return [
    ignored.length > 0 && `Keys that tune Spark or Kafka have no effect here: ${some}.`,
    streams.some(({ keys }) => keys.usesKryo()) && 'KryoSerializer is for Java alone. Those topics hold JSON.',
    streams.some(({ keys }) => keys.serializer('error') === 'avro') &&
      'Failed records need not fit an Avro schema, so the error topic holds JSON.',
  ].filter((notice) => notice !== false);
}

/** Plain data that reads back as it is, although its variables are replaced a second time. */
function literally(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value).replaceAll('${', () => '$${')) as unknown;
}
