// Loaded through `onDemand`, all at once, so that no request waits for a file.
export { ClientExchange } from './client-exchange';
export { ClientPool } from './client-pool';
export { HttpCaller } from './http-caller';
export { HttpConnections } from './http-connections';
export { RequestTarget } from './request-target';
export { routedServer } from './router';
export { ServerExchange } from './server-exchange';
