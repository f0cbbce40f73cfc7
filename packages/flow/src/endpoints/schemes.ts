import { type Class, Component } from '@prosa/core';
import type { EndpointScheme } from './endpoint';
import type { EndpointSettings, Mode } from './endpoint-settings';

export interface SchemeMetadata<Settings extends EndpointSettings = EndpointSettings> {
  /** What a URL writes before its colon, in lower case. */
  readonly names: readonly string[];
  /** Its parameters. A rule on `url` checks the place. Default `EndpointSettings`. */
  readonly settings?: Class<Settings>;
  /** The modes that it gives as an input, the default one first. */
  readonly inputModes?: readonly Mode[];
  /** The same as an output. With `producer`, it also takes `mode=input` and ignores it if `ignoresInputMode`. */
  readonly outputModes?: readonly Mode[];
  readonly ignoresInputMode?: boolean;
  /** Whether an input must name its mode, because every one of them takes messages away. Default false. */
  readonly needsInputMode?: boolean;
  /** Whether its input honours `select`, as the `extract` logic needs. Default false. */
  readonly selects?: boolean;
}

export interface SchemeKind extends SchemeMetadata {
  readonly type: Class<EndpointScheme>;
}

/** The file of each built-in scheme. It is loaded when a URL names it, with the libraries that it needs. */
const BUILT_IN = new Map([
  ['file', './file/file-scheme'],
  ['dir', './file/dir-scheme'],
  ['timer', './timer-scheme'],
  ['dummy', './dummy-scheme'],
  ['shm', './shm/shm-scheme'],
  ['nets', './net/nets-scheme'],
  ['netc', './net/netc-scheme'],
  ['srvhttp', './http/http-server-scheme'],
  ['asrvhttp', './http/http-server-scheme'],
  ['http', './http/http-client-scheme'],
  ['https', './http/http-client-scheme'],
  ['bus', './bus/bus-scheme'],
  ['amqp', './amqp/amqp-scheme'],
  ['amqps', './amqp/amqp-scheme'],
  ['nats', './nats/nats-scheme'],
  ['kafka', './kafka/kafka-scheme'],
  ['sql', './sql-scheme'],
]);

const kinds = new Map<string, SchemeKind>();
let loadingBuiltIn = false;

/** Declares a scheme. URLs may name it once its file is loaded, and it takes the place of a built-in one of its name. */
export function Scheme<Settings extends EndpointSettings = EndpointSettings>(
  metadata: SchemeMetadata<Settings>,
): (target: Class<EndpointScheme<Settings>>) => void {
  return (type) => {
    Component()(type);
    for (const name of metadata.names) if (!loadingBuiltIn || !kinds.has(name)) kinds.set(name, { ...metadata, type });
  };
}

export function schemeNames(): string[] {
  return [...new Set([...BUILT_IN.keys(), ...kinds.keys()])];
}

/** The scheme of a URL, if it is known. */
export function schemeOf(url: string): SchemeKind | undefined {
  const name = url.slice(0, Math.max(0, url.indexOf(':'))).toLowerCase();
  const file = kinds.has(name) ? undefined : BUILT_IN.get(name);
  if (file !== undefined) {
    loadingBuiltIn = true;
    try {
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- `import()` does not work under jest
      require(file);
    } finally {
      loadingBuiltIn = false;
    }
  }
  return kinds.get(name);
}
