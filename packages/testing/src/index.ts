export { describeEndpointConformance } from './endpoint-conformance';
export type { EndpointConformance, EndpointPlace } from './endpoint-trial';
export type { TestingApp } from './testing-app';
export { type Override, TestingModule } from './testing-module';
export { describeTvfConformance } from './tvf-conformance';
