import type * as grpc from '@grpc/grpc-js';
import type * as contextManager from '@opentelemetry/context-async-hooks';
import type * as prometheus from '@opentelemetry/exporter-prometheus';
import type * as transformer from '@opentelemetry/otlp-transformer';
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
  get transformer(): typeof transformer {
    return require('@opentelemetry/otlp-transformer') as typeof transformer;
  },
  get grpc(): typeof grpc {
    return require('@grpc/grpc-js') as typeof grpc;
  },
};
