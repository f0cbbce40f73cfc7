import { type Class, Component, type Logger, Service } from '@prosa/core';
import type { FlowContext } from '../logics/logic';
import type { DataRecord } from './data-record';
import type { Field } from './field';
import type { DynamicProperties, PropertyDescriptor } from './property';

/** The configuration of one component, after its checks. */
export interface Properties {
  /** The given value, or the default. With neither, `isSet()` is false and the readers throw. */
  getProperty(property: PropertyDescriptor | string): Field;
  /** The keys that no descriptor names, with their values, in the order written. */
  getDynamicProperties(): ReadonlyMap<string, string>;
}

/** What one configured processor is given. */
export interface ProcessContext extends Properties {
  /** Its `processor:` in the job. */
  readonly name: string;
  readonly logger: Logger;
  /** Calls a service, as a flow's script does. The flow then knows not to repeat the batch if a worker is lost. */
  readonly request: FlowContext['request'];
}

/** What `processRecord` gives: records in place of the given one, null to drop it, or nothing to keep it. */
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- a method that only changes its record returns nothing
export type RecordOutcome = DataRecord | readonly DataRecord[] | null | void;

/** A class with `@RecordProcessor`. It has `process` or `processRecord`, and may inject whatever a processor may. */
export interface RecordProcessorHooks {
  init?(context: ProcessContext): unknown;
  /** Gives the records that go on. A throw fails the whole batch, which is never run again. */
  process?(context: ProcessContext, records: DataRecord[]): readonly DataRecord[] | PromiseLike<readonly DataRecord[]>;
  /** Called for one record after another. A throw fails that record alone. */
  processRecord?(context: ProcessContext, record: DataRecord): RecordOutcome | PromiseLike<RecordOutcome>;
  terminate?(): unknown;
}

export interface ComponentMetadata {
  /** What `component:` ends in. */
  readonly name: string;
  readonly description?: string;
  /** Default: the static members of the class that are a `PropertyDescriptor`. */
  readonly properties?: readonly PropertyDescriptor[];
  /** Accepts keys that no descriptor names. Default false. */
  readonly dynamic?: boolean | DynamicProperties;
  /** Gives the mistakes that no single value shows. It is called once each value is sound. */
  validate?(properties: Properties): readonly { readonly key?: string; readonly message: string }[];
}

export interface RecordProcessorMetadata extends ComponentMetadata {
  /** It must see every record, so a flow with it cannot have several `instances`. Default false. */
  readonly stateful?: boolean;
  /** Whether it parses `record_value`, so that a flow with no `input_serializer` leaves its messages as text. Default false. */
  readsText?(properties: Properties): boolean;
}

export interface ComponentKind extends RecordProcessorMetadata {
  readonly type: Class<RecordProcessorHooks>;
  readonly properties: readonly PropertyDescriptor[];
}

export type Role = 'processor' | 'service';

const kinds = { processor: new Map<string, ComponentKind>(), service: new Map<string, ComponentKind>() };
const byType = new WeakMap<object, ComponentKind>();

function declare(role: Role, type: Class<object>, metadata: RecordProcessorMetadata, builtIn = false): void {
  const { name } = metadata;
  if (!/^[\w$-]+$/.test(name)) throw new TypeError(`${type.name} needs a name of one word, with no dot.`);
  const statics = (): PropertyDescriptor[] =>
    Object.values(type).filter(
      (member): member is PropertyDescriptor =>
        typeof member === 'object' && 'description' in Object(member) && 'name' in member,
    );
  const kind = { ...metadata, type, properties: metadata.properties ?? statics() };
  byType.set(type, kind);
  if (!builtIn || !kinds[role].has(name)) kinds[role].set(name, kind);
}

/** Declares a record processor. Jobs may name it once its file is loaded, and it takes the place of a built-in one of its name. */
export function RecordProcessor(metadata: RecordProcessorMetadata): (target: Class<RecordProcessorHooks>) => void {
  return (type) => {
    Component()(type);
    declare('processor', type, metadata);
  };
}

/** The same for one that is loaded on first use, and so perhaps after a user's of its name. */
export function BuiltIn(metadata: RecordProcessorMetadata): (target: Class<RecordProcessorHooks>) => void {
  return (type) => {
    Component()(type);
    declare('processor', type, metadata, true);
  };
}

/**
 * Declares a provider that a job's `controllerServiceConfigurations` may configure. List it in a module's `providers`,
 * and inject it. Its `init(properties)` is called once for each thread, before that of any processor.
 */
export function ControllerService(
  metadata: ComponentMetadata,
): (target: Class<{ init(properties: Properties): unknown }>) => void {
  return (type) => {
    Service()(type);
    declare('service', type, metadata);
  };
}

export function kindOfClass(type: object): ComponentKind | undefined {
  return byType.get(type);
}

export function declaredKinds(role: Role): ReadonlyMap<string, ComponentKind> {
  return kinds[role];
}
