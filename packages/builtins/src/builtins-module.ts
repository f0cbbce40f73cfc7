import { Module } from '@prosa/core';
import { AdminProc } from './admin/admin-proc';
import { HttpClientProc } from './http/http-client-proc';
import { HttpServerProc } from './http/http-server-proc';
import { JsonClientAdaptor } from './http/json-client-adaptor';
import { JsonServerAdaptor } from './http/json-server-adaptor';
import { InjDummyAdaptor } from './inj/inj-dummy-adaptor';
import { InjProc } from './inj/inj-proc';
import { Iso8583ClientAdaptor } from './iso8583/iso8583-client-adaptor';
import { Iso8583ServerAdaptor } from './iso8583/iso8583-server-adaptor';
import { NatsProc } from './nats/nats-proc';
import { StubAsyncParotAdaptor, StubParotAdaptor } from './stub/stub-adaptors';
import { StubProc } from './stub/stub-proc';
import { TcpClientProc } from './tcp/tcp-client-proc';
import { TcpServerProc } from './tcp/tcp-server-proc';
import { TvfClientAdaptor, TvfServerAdaptor } from './tcp/tvf-adaptors';

/** Makes the built-in processors and adaptors available to the configuration. It starts none. */
@Module({
  providers: [
    InjProc,
    InjDummyAdaptor,
    StubProc,
    StubParotAdaptor,
    StubAsyncParotAdaptor,
    TcpServerProc,
    TvfServerAdaptor,
    TcpClientProc,
    TvfClientAdaptor,
    Iso8583ServerAdaptor,
    Iso8583ClientAdaptor,
    HttpServerProc,
    JsonServerAdaptor,
    HttpClientProc,
    JsonClientAdaptor,
    NatsProc,
    AdminProc,
  ],
})
export class BuiltinsModule {}
