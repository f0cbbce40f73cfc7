export type { TestingApp } from './testing-app';
export { type Override, TestingModule } from './testing-module';
export { describeTvfConformance } from './tvf-conformance';
