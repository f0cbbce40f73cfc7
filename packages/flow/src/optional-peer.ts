import { ProcError } from '@prosa/core';
import { codeOf } from './reason';

const VERSIONS = { amqplib: 2, kafkajs: 2, pg: 8 };

/** Loads a driver that the user installs. It is sought beside this package, then from the working folder. */
export function loadPeer(name: keyof typeof VERSIONS): unknown {
  let file: string;
  try {
    file = require.resolve(name, { paths: [__dirname, process.cwd()] });
  } catch (cause) {
    if (codeOf(cause) !== 'MODULE_NOT_FOUND') throw cause;
    const command = `npm install ${name}@${VERSIONS[name]}`;
    throw new ProcError(`needs the package ${name}. Run: ${command}`, { recoverable: false });
  }
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- `import()` does not work under jest
  return require(file);
}
