export { BuiltinsModule } from './builtins-module';
export { InjDummyAdaptor } from './inj/inj-dummy-adaptor';
export { type InjAdaptor, InjProc, type InjTiming } from './inj/inj-proc';
export { InjSettings } from './inj/inj-settings';
export { StubAsyncParotAdaptor, StubParotAdaptor } from './stub/stub-adaptors';
export { type StubAdaptor, StubProc, StubSettings } from './stub/stub-proc';
export type { TcpClientAdaptor, TcpLink, TcpReply, TcpRequest } from './tcp/tcp-client-adaptor';
export { TcpClientProc } from './tcp/tcp-client-proc';
export { TcpClientSettings } from './tcp/tcp-client-settings';
export type { TcpCall, TcpConnection, TcpServerAdaptor } from './tcp/tcp-server-adaptor';
export { TcpServerProc } from './tcp/tcp-server-proc';
export { TcpServerSettings } from './tcp/tcp-server-settings';
export { Iso8583ClientAdaptor, type Iso8583Reply } from './iso8583/iso8583-client-adaptor';
export { Iso8583Codec } from './iso8583/iso8583-codec';
export { Iso8583Error } from './iso8583/iso8583-error';
export { Iso8583ServerAdaptor } from './iso8583/iso8583-server-adaptor';
export { Iso8583ClientSettings, Iso8583ResponseCodes, Iso8583Settings } from './iso8583/iso8583-settings';
export type { Iso8583Charset, Iso8583Field, Iso8583Layout, Iso8583Preset } from './iso8583/layout';
export type { HttpClientAdaptor, HttpServerAdaptor } from './http/http-adaptors';
export { HttpClientProc } from './http/http-client-proc';
export { HttpClientSettings } from './http/http-client-settings';
export type {
  HttpClientRequest,
  HttpClientResponse,
  HttpHeaders,
  HttpServerRequest,
  HttpServerResponse,
} from './http/http-messages';
export { HttpServerProc } from './http/http-server-proc';
export { HttpRoute, HttpServerSettings } from './http/http-server-settings';
export { JsonClientAdaptor } from './http/json-client-adaptor';
export { JsonServerAdaptor } from './http/json-server-adaptor';
export { NatsProc } from './nats/nats-proc';
export { NatsSettings } from './nats/nats-settings';
export { AdminProc } from './admin/admin-proc';
export { AdminSettings } from './admin/admin-settings';
