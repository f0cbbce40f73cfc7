// Prints "PASSED FAILED" for the file that `jest --json` wrote. A suite that failed to load is one failure.
const { readJson } = require('./workspaces');

/** @typedef {{ numPassedTests: number, numFailedTests: number, numRuntimeErrorTestSuites: number }} Results */

const results = /** @type {Results} */ (readJson(process.argv[2] ?? ''));
console.log(`${results.numPassedTests} ${results.numFailedTests + results.numRuntimeErrorTestSuites}`);
