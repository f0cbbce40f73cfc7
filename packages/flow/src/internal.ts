// What the other packages of ProSA build on. It is not for applications, and changes without notice.
export { describeComponents } from './jobs/describe-components';
export { type JobEndpoints, type JobFlows, readJob } from './jobs/read-job';
