import type * as tls from 'node:tls';
import type * as changes from './app/changes';
import type * as defaultsFile from './config/defaults-file';
import type * as jsonSchema from './config/json-schema';
import type * as tlsOptions from './io/tls-options';
import type * as outputs from './telemetry/export/configured';
import type * as threads from './threads/threads';

/* eslint-disable @typescript-eslint/no-require-imports -- `import()` does not work under jest */

/** The parts that most applications never use. Each is loaded on first use, to keep the start short. */
export const onDemand = {
  get changes(): typeof changes {
    return require('./app/changes') as typeof changes;
  },
  get defaultsFile(): typeof defaultsFile {
    return require('./config/defaults-file') as typeof defaultsFile;
  },
  get jsonSchema(): typeof jsonSchema {
    return require('./config/json-schema') as typeof jsonSchema;
  },
  get outputs(): typeof outputs {
    return require('./telemetry/export/configured') as typeof outputs;
  },
  get threads(): typeof threads {
    return require('./threads/threads') as typeof threads;
  },
  get tlsOptions(): typeof tlsOptions {
    return require('./io/tls-options') as typeof tlsOptions;
  },
  get tls(): typeof tls {
    return require('node:tls') as typeof tls;
  },
};
