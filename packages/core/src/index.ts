import 'reflect-metadata';

export type { Application, StopReport } from './app/application';
export { Control, type Problem, type ProcDetails, type ReloadReport, type Sections } from './app/control';
export { type CreateOptions, ProsaFactory, type RunOptions } from './app/factory';
export { type AppStatus, Main, type ProcStatus, type ServiceStatus } from './app/main';
export { answer, type Handler } from './bus/answer';
export {
  Bridge,
  type BridgedService,
  type IncomingRequest,
  type OutgoingRequest,
  type RequestFate,
} from './bus/bridge';
export type { ErrorMsg, ProcMessage, RequestMsg, RequestOptions, ResponseMsg, ServiceTable } from './bus/messages';
export {
  defineService,
  type RequestOf,
  type ResponseOf,
  type ServiceDefinition,
  type ServiceOptions,
  type ServiceRef,
} from './bus/service';
export { ServiceError, type ServiceErrorKind, type ServiceErrorOptions } from './bus/service-error';
export type { Class } from './class';
export { ConfigError, type ConfigProblem } from './config/config-error';
export { Duration, type DurationOptions } from './config/duration';
export { KeepVariables } from './config/keep-variables';
export { suggest } from './config/nearest';
export { CircuitBreakerSettings, ProcSettings } from './config/proc-settings';
export { readSettings, readSettingsFile } from './config/read-settings';
export { Checked } from './config/rules';
export { Secret } from './config/secret';
export {
  Adaptor,
  type AdaptorMetadata,
  Component,
  Inject,
  InjectAdaptor,
  Module,
  type ModuleMetadata,
  Proc,
  type ProcEntry,
  type ProcMetadata,
  Service,
  type ServiceHandler,
} from './di/decorators';
export { Injector } from './di/injector';
export type { Provider, Recipe, Token } from './di/provider';
export { WiringError } from './di/wiring-error';
export { PendingMsgs } from './events/pending-msgs';
export { Regulator, type RegulatorOptions } from './events/regulator';
export { Speed } from './events/speed';
export { internal } from './internal';
export type { Address } from './io/address';
export { connect, type ConnectOptions, tlsClientOptions } from './io/connect';
export { FramedSocket, type FrameHandlers } from './io/framed-socket';
export type { Framer } from './io/framers';
export { FramingSettings } from './io/framing-settings';
export { listen, type Listener, type ListenOptions } from './io/listen';
export { reasonOf as reasonOfSocketError } from './io/socket-errors';
export { ListenerSettings, StreamSettings } from './io/socket-settings';
export { SslSettings, StoreSettings } from './io/ssl-settings';
export type { AdaptorHooks, ProcHooks } from './proc/lifecycle';
export { ProcContext } from './proc/proc-context';
export { ProcError, type ProcErrorOptions } from './proc/proc-error';
export type { ProcState } from './proc/supervisor';
export type { LogRecord } from './telemetry/logs/log-record';
export type { Distribution, Labels, Metric, Point } from './telemetry/metrics/metric';
export { DURATION_BOUNDS } from './telemetry/metrics/request-counts';
export { Logger, type Severity } from './telemetry/logs/logger';
