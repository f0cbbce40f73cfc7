export { describeEndpointConformance } from './endpoint-conformance';
export type { EndpointConformance, EndpointPlace } from './endpoint-trial';
export type { TestingApp } from './testing-app';
export { type Override, TestingModule } from './testing-module';
export { describeTvfConformance } from './tvf-conformance';
export { AvroRecordValidator, type MockRecord, type RecordValidator } from './mock-record';
export { type RecordSource, TestRunner } from './test-runner';
