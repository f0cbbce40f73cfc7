export { BuiltinsModule } from './builtins-module';
export { InjDummyAdaptor } from './inj/inj-dummy-adaptor';
export { type InjAdaptor, InjProc, type InjTiming } from './inj/inj-proc';
export { InjSettings } from './inj/inj-settings';
export { StubAsyncParotAdaptor, StubParotAdaptor } from './stub/stub-adaptors';
export { type StubAdaptor, StubProc, StubSettings } from './stub/stub-proc';
