// What the other packages of ProSA build on. It is not for applications, and changes without notice.
export { connectNats } from './nats/nats-access';
export { AdminError, AdminExtension, type AdminRequest, type AdminRoute, type OpenExtension } from './admin/extension';
export type { JobView, Panels, TopicView } from './admin/page/view';
export { schemas as adminSchemas } from './admin/schemas';
export { JobAccess } from './admin/admin-settings';
