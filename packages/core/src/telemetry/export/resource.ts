import type { Attributes } from '@opentelemetry/api';
import type { resources } from '@opentelemetry/sdk-node';
import { hideCredentialsInSetting } from '../../config/hide-secrets';
import type { Signal } from '../otlp-output';
import { otel } from '../sdk';

/** Who is reporting. */
export interface Identity {
  readonly name: string;
  readonly version: string;
  readonly attributes: Attributes;
}

/** Node's names, where OpenTelemetry's differ. */
const STANDARD_NAMES = new Map([
  ['x64', 'amd64'],
  ['ia32', 'x86'],
  ['arm', 'arm32'],
  ['win32', 'windows'],
  ['sunos', 'solaris'],
]);

/** Ours, overlaid by the configuration's, overlaid by `OTEL_RESOURCE_ATTRIBUTES` and `OTEL_SERVICE_NAME`. */
export function resourceOf(signal: Signal, { name, version, attributes }: Identity): resources.Resource {
  const { resourceFromAttributes, detectResources, envDetector } = otel.sdk.resources;
  // On metrics these two would start new series at every restart.
  const ofProcess = {
    'process.pid': process.pid,
    'process.creation.time': new Date(performance.timeOrigin).toISOString(),
  };
  const resource = resourceFromAttributes({
    'service.name': name,
    'service.version': version,
    'host.arch': STANDARD_NAMES.get(process.arch) ?? process.arch,
    'os.type': STANDARD_NAMES.get(process.platform) ?? process.platform,
    ...(signal === 'metrics' ? {} : ofProcess),
    ...attributes,
  }).merge(detectResources({ detectors: [envDetector] }));
  const shown = Object.entries(resource.attributes).map(
    ([key, value]) => [key, typeof value === 'string' ? hideCredentialsInSetting(value) : value] as const,
  );
  return resourceFromAttributes(Object.fromEntries(shown));
}
