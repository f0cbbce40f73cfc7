export type { EndpointScheme, EndpointUse, FlowInput, FlowOutput, SharedStore } from './endpoints/endpoint';
export { type AttributeSetting, EndpointSettings, type Mode } from './endpoints/endpoint-settings';
export { openInput, openOutput } from './endpoints/open-endpoint';
export { Scheme, type SchemeMetadata } from './endpoints/schemes';
export type { Format } from './formats/format';
export type { Attributes, FlowMessage } from './message';
