export { parseJson } from './json-reader';
export { stringifyJson } from './json-writer';
