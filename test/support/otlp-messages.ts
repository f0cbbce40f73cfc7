import { parse } from 'protobufjs';

/** The fields of OTLP that the tests read. A decoder skips the others. */
const { root } = parse(`
  syntax = "proto3";
  message Any {
    oneof value {
      string string_value = 1; bool bool_value = 2; int64 int_value = 3; double double_value = 4;
      List array_value = 5; Pairs kvlist_value = 6;
    }
  }
  message List { repeated Any values = 1; }
  message Pairs { repeated Pair values = 1; }
  message Pair { string key = 1; Any value = 2; }
  message Resource { repeated Pair attributes = 1; }

  message traces { repeated ResourceSpans resource_spans = 1; }
  message ResourceSpans { Resource resource = 1; repeated ScopeSpans scope_spans = 2; }
  message ScopeSpans { repeated Span spans = 2; }
  message Span {
    bytes trace_id = 1; bytes span_id = 2; bytes parent_span_id = 4; string name = 5; int32 kind = 6;
    repeated Pair attributes = 9; repeated Event events = 11; Status status = 15;
  }
  message Event { string name = 2; repeated Pair attributes = 3; }
  message Status { string message = 2; int32 code = 3; }

  message logs { repeated ResourceLogs resource_logs = 1; }
  message ResourceLogs { Resource resource = 1; repeated ScopeLogs scope_logs = 2; }
  message ScopeLogs { repeated Log log_records = 2; }
  message Log {
    int32 severity_number = 2; string severity_text = 3; Any body = 5; repeated Pair attributes = 6;
    bytes trace_id = 9; bytes span_id = 10;
  }

  message metrics { repeated ResourceMetrics resource_metrics = 1; }
  message ResourceMetrics { Resource resource = 1; repeated ScopeMetrics scope_metrics = 2; }
  message ScopeMetrics { repeated Metric metrics = 2; }
  message Metric { string name = 1; string unit = 3; Numbers gauge = 5; Numbers sum = 7; Histogram histogram = 9; }
  message Numbers { repeated Number data_points = 1; int32 aggregation_temporality = 2; bool is_monotonic = 3; }
  message Number { optional double as_double = 4; repeated Pair attributes = 7; }
  message Histogram { repeated Buckets data_points = 1; }
  message Buckets {
    fixed64 count = 4; double sum = 5; repeated fixed64 bucket_counts = 6; repeated double explicit_bounds = 7;
    repeated Pair attributes = 9;
  }

  message RpcStatus { int32 code = 1; string message = 2; repeated Detail details = 3; }
  message Detail { string type_url = 1; RetryInfo value = 2; }
  message RetryInfo { Duration retry_delay = 1; }
  message Duration { int64 seconds = 1; int32 nanos = 2; }
`);

/** The details of a gRPC error that asks for a pause. */
export function retryStatus(seconds: number): Buffer {
  const retryDelay = { seconds: Math.floor(seconds), nanos: Math.round((seconds % 1) * 1e9) };
  const details = [
    { typeUrl: 'type.googleapis.com/google.rpc.QuotaFailure' },
    { typeUrl: 'type.googleapis.com/google.rpc.RetryInfo', value: { retryDelay } },
  ];
  return Buffer.from(root.lookupType('RpcStatus').encode({ code: 8, message: 'later', details }).finish());
}

/** A request in the shape of OTLP's JSON, with attributes as plain objects. */
export function decodeOtlp(signal: string, body: Buffer, isJson: boolean) {
  if (isJson) return simplify(JSON.parse(body.toString()));
  const type = root.lookupType(signal);
  return simplify(type.toObject(type.decode(body), { longs: Number }));
}

const plain = (pairs) => Object.fromEntries(pairs.map(({ key, value }) => [key, valueOf(value)]));

function valueOf(any) {
  if (any.kvlistValue) return plain(any.kvlistValue.values ?? []);
  if (any.arrayValue) return (any.arrayValue.values ?? []).map(valueOf);
  return any.stringValue ?? any.boolValue ?? any.intValue ?? any.doubleValue ?? null;
}

function simplify(value, key = '') {
  if (key === 'attributes') return plain(value);
  if (key === 'body') return valueOf(value);
  if (ArrayBuffer.isView(value)) return Buffer.from(value as Uint8Array).toString('hex');
  if (Array.isArray(value)) return value.map((item) => simplify(item));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, simplify(inner, name)]));
}
