import type { EndpointScheme, FlowInput, FlowOutput } from './endpoint';
import { Scheme } from './schemes';

/** An input with nothing in it, and an output that throws everything away. */
@Scheme({ names: ['dummy'], inputModes: ['shared-browser', 'browser', 'consumer'], outputModes: ['producer'] })
export class DummyScheme implements EndpointScheme {
  openInput(): FlowInput {
    return { receive: () => Promise.resolve(undefined), close: () => undefined };
  }

  openOutput(): FlowOutput {
    return { send: () => undefined, close: () => undefined, keepsAttributes: true };
  }
}
