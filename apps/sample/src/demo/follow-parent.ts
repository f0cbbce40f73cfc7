import { isMainThread } from 'node:worker_threads';

// Preloaded into a child. However its parent ends, the channel between them closes.
if (isMainThread) process.on('disconnect', () => process.kill(process.pid, 'SIGTERM'));
