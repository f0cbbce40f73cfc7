// Loaded through `onDemand`, all at once, so that no request waits for a file.
export { ClientLink } from './client-link';
export { Exchanges } from './exchanges';
export { ServerConnection } from './server-connection';
