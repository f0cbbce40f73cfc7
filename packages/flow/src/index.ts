export { IdempotencySettings, OutboxSettings } from './durable/durable-settings';
export { Idempotency, type IdempotentWork } from './durable/idempotency';
export { Outbox, type ParkedRequest } from './durable/outbox';
export type { EndpointScheme, EndpointUse, FlowInput, FlowOutput, SharedStore } from './endpoints/endpoint';
export { type AttributeSetting, EndpointSettings, type Mode, type Txn } from './endpoints/endpoint-settings';
export { openInput, openOutput } from './endpoints/open-endpoint';
export { Scheme, type SchemeMetadata } from './endpoints/schemes';
export { FlowModule, FlowProc } from './engine/flow-proc';
export { FlowSettings } from './engine/flow-settings';
export { type FlowCounts, FlowStatus } from './engine/flow-status';
export type { Format } from './formats/format';
export { type FlowContext, type FlowLogic, Logic, type LogicMetadata } from './logics/logic';
export type { Attributes, FlowMessage } from './message';
export type { Activity, ActivityOutcome, ProcessInstance } from './processes/definition';
export type { DatasourceSettings } from './sql/datasource-settings';
export type { AvroSchema } from './records/avro';
export { ComponentFactory, type ProcessorDefinition } from './records/component-factory';
export {
  type ComponentMetadata,
  ControllerService,
  type ProcessContext,
  type Properties,
  type RecordOutcome,
  RecordProcessor,
  type RecordProcessorHooks,
  type RecordProcessorMetadata,
} from './records/components';
export type { ConfiguredProcessor } from './records/configured-processor';
export { DataRecord } from './records/data-record';
export type { Field } from './records/field';
export { FieldDictionary, FieldType } from './records/field-type';
export {
  AddFields,
  ApplyRegexp,
  CallService,
  ConvertFieldsType,
  DebugStream,
  EvaluateJsonPath,
  FilterRecords,
  FlatMap,
  ModifyId,
  NormalizeFields,
  RemoveFields,
  Script,
  SelectDistinctRecords,
  SetJsonAsFields,
  SplitField,
  SplitText,
} from './records/processors';
export { type DynamicProperties, PropertyDescriptor, type PropertyValidator, Validators } from './records/property';
