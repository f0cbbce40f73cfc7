import type * as contextManager from '@opentelemetry/context-async-hooks';
import type * as prometheus from '@opentelemetry/exporter-prometheus';
import type * as grpc from '@opentelemetry/otlp-grpc-exporter-base';
import type * as sdkNode from '@opentelemetry/sdk-node';
import type * as tracing from '@opentelemetry/sdk-trace-base';

/* eslint-disable @typescript-eslint/no-require-imports -- `import()` does not work under jest */

/**
 * The OpenTelemetry packages, each loaded on first use: together they take 300 ms and 27 MB. `NodeSDK` itself is not
 * used, because it is global to the process and gives all three signals one resource.
 */
export const otel = {
  get sdk(): typeof sdkNode {
    return require('@opentelemetry/sdk-node') as typeof sdkNode;
  },
  get tracing(): typeof tracing {
    return require('@opentelemetry/sdk-trace-base') as typeof tracing;
  },
  get contextManager(): typeof contextManager {
    return require('@opentelemetry/context-async-hooks') as typeof contextManager;
  },
  get prometheus(): typeof prometheus {
    return require('@opentelemetry/exporter-prometheus') as typeof prometheus;
  },
  get grpc(): typeof grpc {
    return require('@opentelemetry/otlp-grpc-exporter-base') as typeof grpc;
  },
};

/** The packages of OTLP exporters, by signal and protocol. */
export const otlpPackages = {
  metrics: {
    grpc: (): unknown => require('@opentelemetry/exporter-metrics-otlp-grpc'),
    'http/protobuf': (): unknown => require('@opentelemetry/exporter-metrics-otlp-proto'),
    'http/json': (): unknown => require('@opentelemetry/exporter-metrics-otlp-http'),
  },
  traces: {
    grpc: (): unknown => require('@opentelemetry/exporter-trace-otlp-grpc'),
    'http/protobuf': (): unknown => require('@opentelemetry/exporter-trace-otlp-proto'),
    'http/json': (): unknown => require('@opentelemetry/exporter-trace-otlp-http'),
  },
  logs: {
    grpc: (): unknown => require('@opentelemetry/exporter-logs-otlp-grpc'),
    'http/protobuf': (): unknown => require('@opentelemetry/exporter-logs-otlp-proto'),
    'http/json': (): unknown => require('@opentelemetry/exporter-logs-otlp-http'),
  },
};
