// Loaded through `onDemand`, all at once, so that no request waits for a file.
export { Channel } from './channel';
export { Directory } from './directory';
export { Incoming } from './incoming';
export { Outgoing } from './outgoing';
export { Session } from './session';
export { Subjects } from './subjects';
export { WireValues } from './wire-values';
