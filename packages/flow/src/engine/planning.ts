import type * as ReadEndpoint from '../endpoints/read-endpoint';
import type * as Datasources from '../sql/datasource-settings';
import type * as Plan from './plan';

/* eslint-disable @typescript-eslint/no-require-imports -- `import()` does not work under jest */

/** What reads and checks a flow's settings. It is loaded on first use, since `prosa run` always has this module. */
export function planning(): typeof Plan & typeof ReadEndpoint & typeof Datasources {
  return {
    ...(require('./plan') as typeof Plan),
    ...(require('../endpoints/read-endpoint') as typeof ReadEndpoint),
    ...(require('../sql/datasource-settings') as typeof Datasources),
  };
}
