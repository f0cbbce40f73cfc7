import type { ObservabilitySettings } from '../config/observability-settings';
import { chooseOutputs } from './outputs';

const choose = (settings: Partial<ObservabilitySettings>, env = {}) =>
  chooseOutputs({ level: 'info', payloads: false, ...settings }, env);
const otlpOf = (otlp: object, env = {}) => choose({ traces: { otlp } }, env).traces?.otlp;

it('has only logs on standard output by default', () => {
  expect(choose({}, { OTEL_EXPORTER_OTLP_ENDPOINT: ' ' })).toEqual({ logs: { stdout: 'info' } });
});

it.each([
  [{}, 'http/protobuf', 'http://localhost:4318/v1/traces'],
  [{ protocol: 'grpc' }, 'grpc', 'http://localhost:4317'],
  [{ endpoint: 'https://host/otlp/v1/traces?k=1' }, 'http/protobuf', 'https://host/otlp/v1/traces?k=1'],
  [{ endpoint: 'http://[::1]:1', protocol: 'http/json' }, 'http/json', 'http://[::1]:1/v1/traces'],
  [{ endpoint: 'grpc://host' }, 'grpc', 'http://host:4317'],
  [{ endpoint: 'grpcs://u:p@host:443/x' }, 'grpc', 'https://host:443'],
])('sends %j by %s to %s', (otlp, protocol, url) => {
  expect(otlpOf(otlp)).toMatchObject({ protocol, url });
});

it.each([
  ['id:token=', 'id:token='],
  ['id:token%3D', 'id:token='],
  ['a%40b:%C3%A9:100%', 'a@b:é:100%'],
  ['token', 'token:'],
])('sends the credentials %s as %s', (written, sent) => {
  const { headers } = otlpOf(
    { endpoint: `http://${written}@host` },
    { OTEL_EXPORTER_OTLP_HEADERS: 'Authorization=x' },
  )!;
  expect(headers).toEqual({ authorization: `Basic ${Buffer.from(sent).toString('base64')}` });
});

it("prefers a key to the signal's variable, and that to the shared one", () => {
  const shared = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://shared/base/', OTEL_EXPORTER_OTLP_TIMEOUT: '1' };
  const own = { ...shared, OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'http://own', OTEL_EXPORTER_OTLP_TRACES_TIMEOUT: '2' };
  expect([otlpOf({}, shared), otlpOf({}, own), otlpOf({ endpoint: 'http://key/t', timeoutSec: 3 }, own)]).toMatchObject(
    [
      { url: 'http://shared/base/v1/traces', timeout: 1 },
      { url: 'http://own/', timeout: 2 },
      { url: 'http://key/t', timeout: 3 },
    ],
  );
});

it('turns outputs on and off by variable, as plain data', () => {
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: 'http://host',
    OTEL_METRICS_EXPORTER: 'prometheus, Console',
    OTEL_TRACES_EXPORTER: 'none',
    OTEL_EXPORTER_PROMETHEUS_HOST: '::1',
    OTEL_METRIC_EXPORT_INTERVAL: '500',
  };
  const outputs = choose({ traces: { stdout: {} } }, env);
  expect(structuredClone(outputs)).toEqual({
    logs: { stdout: 'info', otlp: expect.objectContaining({ level: 'info' }) },
    metrics: { stdout: 'trace', prometheus: { host: '::1', port: 9464 }, interval: 500 },
  });
  expect(choose({ metrics: { otlp: {} } }, { ...env, OTEL_SDK_DISABLED: 'TRUE' })).toEqual({
    logs: { stdout: 'info' },
  });
});

it.each(['PROTOCOL', 'TRACES_ENDPOINT', 'TIMEOUT', 'HEADERS'])(
  'names a wrong %s variable, but not its value',
  (option) => {
    const name = `OTEL_EXPORTER_OTLP_${option}`;
    expect(() => otlpOf({}, { [name]: 'key=s3crét' })).toThrow(new RegExp(`^${name}  must be (?!.*s3cr)`));
  },
);
